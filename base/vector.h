/* A growing array of any type. A zeroed one is empty; free(vector.items) releases it. */
#pragma once

#include "base/alloc.h"

#define VECTOR(type)                                                                               \
	struct {                                                                                   \
		type *items;                                                                       \
		size_t count;                                                                      \
		size_t size;                                                                       \
	}

static inline void *vector_room(void *items, size_t count, size_t *size, size_t item_size)
{
	if (count < *size)
		return items;
	*size = *size ? *size * 2 : 4;
	return xrealloc(items, *size * item_size);
}

/* Earlier items may move. */
#define VECTOR_ADD(vector, ...)                                                                    \
	do {                                                                                       \
		(vector)->items = vector_room((vector)->items, (vector)->count, &(vector)->size,   \
					      sizeof(__typeof__(*(vector)->items)));               \
		(vector)->items[(vector)->count++] = (__VA_ARGS__);                                \
	} while (0)
