/*
 * A compact table from 64-bit hashes to counts, for millions of keys. It grows a 256th at a time,
 * so no insertion stalls the loop. Nothing is ever removed. Zeroed is empty.
 */
#pragma once

#include "base/bytes.h"

struct countmap {
	struct countmap_part *parts;
	size_t count; /* of keys, those set back to 0 included */
};

void countmap_free(struct countmap *map);

/* The key of a name within a scope. At 64 bits, two names are taken never to share one. */
uint64_t countmap_key(const char *scope, const char *name);

/* 0 for a key that was never set. */
uint32_t countmap_get(const struct countmap *map, uint64_t key);
void countmap_set(struct countmap *map, uint64_t key, uint32_t value);
