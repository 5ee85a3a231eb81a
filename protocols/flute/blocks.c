/* Blocks are evened out, not filled up to their limit. */
#include "protocols/flute/blocks.h"

#include "base/macros.h"

#define PLACES 65536

static uint64_t divide_up(uint64_t a, uint64_t b)
{
	return a / b + (a % b != 0);
}

bool flute_blocks_init(struct flute_blocks *out, uint64_t length, uint32_t symbol_bytes,
		       uint32_t max_block_symbols)
{
	if (!symbol_bytes || !max_block_symbols)
		return false;
	uint64_t symbols = divide_up(length, symbol_bytes);
	uint64_t blocks = divide_up(symbols, max_block_symbols);
	if (symbols > UINT32_MAX || blocks > PLACES ||
	    (blocks && divide_up(symbols, blocks) > PLACES))
		return false;
	*out = (struct flute_blocks){
		.length = length,
		.symbol_bytes = symbol_bytes,
		.max_block_symbols = max_block_symbols,
		.symbols = (uint32_t)symbols,
		.blocks = (uint32_t)blocks,
		.small_symbols = blocks ? (uint32_t)(symbols / blocks) : 0,
		.large_blocks = blocks ? (uint32_t)(symbols % blocks) : 0,
	};
	return true;
}

uint32_t flute_block_limit(uint64_t length, uint32_t symbol_bytes, uint32_t wanted)
{
	return (uint32_t)MAX(wanted, divide_up(divide_up(length, symbol_bytes), PLACES));
}

uint32_t flute_block_start(const struct flute_blocks *blocks, uint32_t sbn)
{
	return sbn * blocks->small_symbols + MIN(sbn, blocks->large_blocks);
}

uint32_t flute_block_symbols(const struct flute_blocks *blocks, uint32_t sbn)
{
	return sbn < blocks->blocks ? blocks->small_symbols + (sbn < blocks->large_blocks) : 0;
}

struct flute_place flute_place_of(const struct flute_blocks *blocks, uint32_t symbol)
{
	uint32_t in_large = flute_block_start(blocks, blocks->large_blocks);
	uint32_t sbn = symbol < in_large
			       ? symbol / (blocks->small_symbols + 1)
			       : blocks->large_blocks + (symbol - in_large) / blocks->small_symbols;
	return (struct flute_place){ (uint16_t)sbn,
				     (uint16_t)(symbol - flute_block_start(blocks, sbn)) };
}

uint64_t flute_span_bytes(const struct flute_blocks *blocks, uint32_t first, uint32_t count)
{
	return MIN((uint64_t)count * blocks->symbol_bytes,
		   blocks->length - (uint64_t)first * blocks->symbol_bytes);
}
