/* One hash table for all prefixes, asked once for each length that occurs, longest first. */
#include "routing/prefix.h"

#include <assert.h>

void prefix_table_free(struct prefix_table *table)
{
	strmap_free(&table->map);
	table->lengths = 0;
}

const void *prefix_add(struct prefix_table *table, struct bytes prefix, const void *value)
{
	assert(prefix.len <= PREFIX_MAX);
	table->lengths |= UINT64_C(1) << prefix.len;
	return strmap_add(&table->map, prefix, value);
}

struct prefix_walk prefix_walk_of(const struct prefix_table *table, struct bytes text)
{
	uint64_t fitting = (UINT64_C(2) << MIN(text.len, PREFIX_MAX)) - 1;
	return (struct prefix_walk){ table, text.ptr, .lengths = table->lengths & fitting };
}

const void *prefix_next(struct prefix_walk *walk)
{
	const void *value = NULL;
	while (!value && walk->lengths) {
		walk->len = 63 - (size_t)__builtin_clzll(walk->lengths);
		walk->lengths ^= UINT64_C(1) << walk->len;
		value = strmap_find(&walk->table->map, bytes_of(walk->text, walk->len));
	}
	return value;
}

const void *prefix_find(const struct prefix_table *table, struct bytes text)
{
	struct prefix_walk walk = prefix_walk_of(table, text);
	return prefix_next(&walk);
}
