/* A borrowed list of strings. */
#pragma once

#include "base/bytes.h"

struct string_list {
	const char **items;
	size_t count;
};

static inline bool string_list_has(const struct string_list *list, struct bytes text)
{
	for (size_t i = 0; i < list->count; i++)
		if (bytes_equal(bytes_of_string(list->items[i]), text))
			return true;
	return false;
}
