/* Finds the recent messages of a phone number, at a cost of 12 bytes each. */
#pragma once

#include "gw/store/store.h"

/* Adds to the shard's next commit. The entry is kept for store.trace_hours at least. */
void store_number_add(struct store *store, unsigned shard, const char *digits, uint64_t id);

/* ids is borrowed. err is -EIO if Redis is away. */
typedef void store_number_fn(void *arg, const uint64_t *ids, size_t count, int err);

/* The highest `limit` ids below `before` (0 for any) that were added under the number's hash. */
void store_number_find(struct store *store, const char *digits, uint64_t before, size_t limit,
		       store_number_fn *fn, void *arg);
