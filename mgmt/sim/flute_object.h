/* An object of a FLUTE session as it is put together. */
#pragma once

#include "base/buf.h"
#include "protocols/flute/blocks.h"

struct flute_object {
	struct flute_blocks blocks;
	uint8_t *data;
	bool *has; /* by symbol */
	uint32_t missing;
};

/* False if it cannot be numbered, or is longer than max_bytes. */
bool flute_object_init(struct flute_object *object, uint64_t length, uint32_t symbol_bytes,
		       uint32_t max_block_symbols, uint64_t max_bytes);
void flute_object_free(struct flute_object *object);

/* Takes up to `count` symbols of one block from the reader. Returns how many were new. */
uint32_t flute_object_add(struct flute_object *object, struct flute_place place, uint32_t count,
			  struct reader *r);

/* Appends "&SBN=…;ESI=…" for the missing symbols, as far as they fit in about max_bytes. */
void flute_object_write_missing(struct buf *query, const struct flute_object *object,
				size_t max_bytes);
