/* A longest-prefix table, for destinations and service codes. A zeroed struct is an empty one. */
#pragma once

#include "base/strmap.h"

enum {
	PREFIX_MAX = 32
};

struct prefix_table {
	struct strmap map;
	uint64_t lengths; /* bit n: some prefix is n bytes long */
};

void prefix_table_free(struct prefix_table *table);

/*
 * Copies a prefix of at most PREFIX_MAX bytes; the empty one matches everything. If it is there
 * already, changes nothing and returns its value; else NULL.
 */
const void *prefix_add(struct prefix_table *table, struct bytes prefix, const void *value);

/* The value of the longest prefix of text, or NULL. */
const void *prefix_find(const struct prefix_table *table, struct bytes text);

/* All the prefixes of a text, longest first. */
struct prefix_walk {
	const struct prefix_table *table;
	const uint8_t *text;
	uint64_t lengths; /* yet to try */
	size_t len;	  /* of the prefix last found */
};

struct prefix_walk prefix_walk_of(const struct prefix_table *table, struct bytes text);

/* The next one's value, or NULL at the end. */
const void *prefix_next(struct prefix_walk *walk);
