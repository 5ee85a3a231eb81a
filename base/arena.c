/* Each block is an allocation of its own, so that the sanitizers see its bounds. */
#include "base/arena.h"

#include <stdlib.h>

#include "base/alloc.h"

void arena_free(struct arena *arena)
{
	void **blocks = (void **)arena->blocks.ptr;
	for (size_t i = 0; i < arena->blocks.len / sizeof(*blocks); i++)
		free(blocks[i]);
	buf_free(&arena->blocks);
}

static void *keep(struct arena *arena, void *block)
{
	buf_add(&arena->blocks, bytes_of(&block, sizeof(block)));
	return block;
}

void *arena_alloc(struct arena *arena, size_t count, size_t size)
{
	return keep(arena, xcalloc(count, size));
}

void *arena_copy(struct arena *arena, struct bytes data)
{
	return keep(arena, xmemdup(data.ptr, data.len));
}
