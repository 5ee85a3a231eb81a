/* Memory that is freed all at once. A zeroed struct is an empty arena. */
#pragma once

#include "base/buf.h"

struct arena {
	struct buf blocks; /* pointers */
};

void arena_free(struct arena *arena);

/* Zeroed memory for count objects. */
void *arena_alloc(struct arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));

/* Copies the bytes and adds a NUL. */
void *arena_copy(struct arena *arena, struct bytes data) __attribute__((returns_nonnull));
