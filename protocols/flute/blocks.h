/* How an object is cut into source blocks and symbols (RFC 5052, 9.1). */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Symbols are counted through the whole object, from 0. */
struct flute_blocks {
	uint64_t length;
	uint32_t symbol_bytes;
	uint32_t max_block_symbols;
	uint32_t symbols;
	uint32_t blocks;
	uint32_t small_symbols; /* of a small block; a large one has one more */
	uint32_t large_blocks;	/* which come first */
};

/* The FEC payload id of Compact No-Code FEC. */
struct flute_place {
	uint16_t sbn;
	uint16_t esi;
};

/* False if a parameter is 0, or the places do not fit their 16 bits. */
bool flute_blocks_init(struct flute_blocks *out, uint64_t length, uint32_t symbol_bytes,
		       uint32_t max_block_symbols);

/* `wanted`, or the least above it with which the blocks can be numbered. */
uint32_t flute_block_limit(uint64_t length, uint32_t symbol_bytes, uint32_t wanted);

/* The first symbol of a block. For sbn == blocks it is the number of symbols. */
uint32_t flute_block_start(const struct flute_blocks *blocks, uint32_t sbn);

/* 0 if there is no such block. */
uint32_t flute_block_symbols(const struct flute_blocks *blocks, uint32_t sbn);

struct flute_place flute_place_of(const struct flute_blocks *blocks, uint32_t symbol);

/* The bytes of `count` symbols from `first`. Only the object's last symbol is short. */
uint64_t flute_span_bytes(const struct flute_blocks *blocks, uint32_t first, uint32_t count);
