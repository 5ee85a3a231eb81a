/* Symbols in, and what is missing out. */
#include "mgmt/sim/flute_object.h"

#include <stdlib.h>

#include "base/alloc.h"

bool flute_object_init(struct flute_object *object, uint64_t length, uint32_t symbol_bytes,
		       uint32_t max_block_symbols, uint64_t max_bytes)
{
	*object = (struct flute_object){ 0 };
	if (length > max_bytes ||
	    !flute_blocks_init(&object->blocks, length, symbol_bytes, max_block_symbols))
		return false;
	object->missing = object->blocks.symbols;
	object->data = xmalloc(length + 1);
	object->has = xcalloc(object->missing + 1, sizeof(bool));
	return true;
}

void flute_object_free(struct flute_object *object)
{
	free(object->data);
	free(object->has);
	object->data = NULL;
	object->has = NULL;
}

uint32_t flute_object_add(struct flute_object *object, struct flute_place place, uint32_t count,
			  struct reader *r)
{
	const struct flute_blocks *blocks = &object->blocks;
	uint32_t before = object->missing;
	uint32_t end = MIN(flute_block_symbols(blocks, place.sbn), place.esi + count);
	for (uint32_t esi = place.esi; esi < end && r->left; esi++) {
		uint32_t symbol = flute_block_start(blocks, place.sbn) + esi;
		struct bytes data = read_bytes(r, flute_span_bytes(blocks, symbol, 1));
		if (r->failed || object->has[symbol])
			continue;
		memcpy(object->data + (size_t)symbol * blocks->symbol_bytes, data.ptr, data.len);
		object->has[symbol] = true;
		object->missing--;
	}
	return before - object->missing;
}

void flute_object_write_missing(struct buf *query, const struct flute_object *object,
				size_t max_bytes)
{
	for (uint32_t sbn = 0; sbn < object->blocks.blocks && query->len < max_bytes; sbn++) {
		const bool *has = object->has + flute_block_start(&object->blocks, sbn);
		uint32_t symbols = flute_block_symbols(&object->blocks, sbn), ranges = 0;
		for (uint32_t esi = 0; esi < symbols && query->len < max_bytes; esi++) {
			if (has[esi])
				continue;
			uint32_t first = esi;
			while (esi + 1 < symbols && !has[esi + 1])
				esi++;
			if (ranges++)
				buf_printf(query, ",%u", first);
			else
				buf_printf(query, "&SBN=%u;ESI=%u", sbn, first);
			if (esi > first)
				buf_printf(query, "-%u", esi);
		}
	}
}
