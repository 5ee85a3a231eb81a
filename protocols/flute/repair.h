/* File repair (3GPP TS 26.346, 9.3): what a request asks for, and the frame of the answer. */
#pragma once

#include "base/buf.h"
#include "base/vector.h"
#include "base/why.h"
#include "protocols/flute/blocks.h"

#define FLUTE_SYMBOLS_TYPE "application/simpleSymbolContainer"

/* The texts of a 400. */
#define FLUTE_NOT_FOUND "0001 File not found"
#define FLUTE_BAD_MD5 "0002 Content-MD5 not valid"
#define FLUTE_OUT_OF_RANGE "0003 SBN or ESI out of range"

enum {
	FLUTE_GROUP_HEADER_BYTES = 6
};

/* The value of a query's parameter, still escaped. Its ptr is NULL if there is none. */
struct bytes flute_repair_parameter(struct bytes query, const char *name);

struct flute_span {
	uint32_t first;
	uint32_t count;
};

/* Ascending, and none overlaps or touches another. The caller frees items. */
struct flute_spans {
	struct flute_span *items;
	size_t count;
	size_t size;
};

/*
 * Fills empty spans with the symbols that the SBN parameters name: none if there are none.
 * -EBADMSG for a wrong form, and -ERANGE for a symbol that the file does not have.
 */
int flute_repair_spans(struct flute_spans *spans, struct bytes query,
		       const struct flute_blocks *blocks, struct why *why);

/* Takes the next group of an answer off the front of a span: a group stays within a block. */
struct flute_span flute_next_group(struct flute_span *span, const struct flute_blocks *blocks);

void flute_add_group_header(struct buf *out, const struct flute_blocks *blocks,
			    struct flute_span group);
