/* Records of one commit are much alike, so LZ4 leaves about a quarter of them. */
#include "gw/store/compressed.h"

#include <assert.h>
#include <lz4.h>

void compressed_encode(struct buf *out, struct bytes plain)
{
	/* Kept, since clearing its table costs more than a small commit's records do. */
	static LZ4_stream_t state;
	static bool ready;
	assert(plain.len <= COMPRESSED_MAX);
	if (ready)
		LZ4_resetStream_fast(&state);
	else
		ready = LZ4_initStream(&state, sizeof(state));
	int room = LZ4_compressBound((int)plain.len);
	buf_add_varint(out, plain.len);
	char *block = (char *)buf_reserve(out, (size_t)room);
	out->len += (size_t)LZ4_compress_fast_continue(&state, (const char *)plain.ptr, block,
						       (int)plain.len, room, 1);
}

bool compressed_decode(struct buf *plain, struct bytes compressed)
{
	struct reader r = reader_of(compressed);
	uint64_t len = read_varint(&r);
	plain->len = 0;
	if (r.failed || len > COMPRESSED_MAX || r.left > LZ4_COMPRESSBOUND(COMPRESSED_MAX))
		return false;
	char *room = (char *)buf_reserve(plain, len);
	if (LZ4_decompress_safe((const char *)r.ptr, room, (int)r.left, (int)len) != (int)len)
		return false;
	plain->len = len;
	return true;
}
