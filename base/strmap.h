/* A compact table from byte strings to pointers, filled once and then read. Zeroed is empty. */
#pragma once

#include "base/buf.h"

struct strmap {
	struct strmap_slot *slots;
	size_t size;
	size_t count;
	struct buf keys;
};

void strmap_free(struct strmap *map);

/* Copies the key. If it is there already, changes nothing and returns its value; else NULL. */
const void *strmap_add(struct strmap *map, struct bytes key, const void *value);

/* NULL if the key is not there. */
const void *strmap_find(const struct strmap *map, struct bytes key);
