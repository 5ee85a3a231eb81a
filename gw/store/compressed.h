/* What stays long in Redis is stored compressed, with LZ4. lz4.lua reads it there. */
#pragma once

#include "base/buf.h"

enum {
	COMPRESSED_MAX = 1 << 20, /* of the plain bytes */
};

/* Appends their length and their block. There must be at most COMPRESSED_MAX. */
void compressed_encode(struct buf *out, struct bytes plain);

/* Replaces the content of `plain`. False if it is damaged. */
bool compressed_decode(struct buf *plain, struct bytes compressed);
