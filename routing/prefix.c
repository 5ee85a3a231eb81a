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

const void *prefix_find(const struct prefix_table *table, struct bytes text)
{
	uint64_t lengths = table->lengths & ((UINT64_C(2) << MIN(text.len, PREFIX_MAX)) - 1);
	while (lengths) {
		size_t len = 63 - (size_t)__builtin_clzll(lengths);
		const void *value = strmap_find(&table->map, bytes_of(text.ptr, len));
		if (value)
			return value;
		lengths ^= UINT64_C(1) << len;
	}
	return NULL;
}
