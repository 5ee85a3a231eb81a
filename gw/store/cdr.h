/* Each shard's log of CDRs. Its records are numbered from 1, without gaps, in commit order. */
#pragma once

#include "billing/cdr.h"
#include "gw/store/store.h"

/* Adds a record to the shard's next commit. */
void store_cdr_add(struct store *store, unsigned shard, const struct cdr *cdr);

/* The records after+1 to after+count, borrowed. err is -EIO if Redis is away, or cdr_decode()'s. */
typedef void store_cdr_fn(void *arg, const struct cdr *records, size_t count, int err);

/*
 * Reads the records that follow number `after`: at most `limit`, and possibly fewer though more
 * exist, so that no reply is large. None means that there are no more for now.
 */
void store_cdr_read(struct store *store, unsigned shard, uint64_t after, size_t limit,
		    store_cdr_fn *fn, void *arg);
