/* gzip by zlib, and MD5 by OpenSSL. */
#include "protocols/flute/coding.h"

#include <openssl/evp.h>

#define ZLIB_CONST
#include <zlib.h>

enum {
	GZIP_WINDOW_BITS = 15 + 16,
	MEMORY_LEVEL = 8,
};

static z_stream stream_of(struct bytes data, struct buf *out, size_t room)
{
	return (z_stream){
		.next_in = data.ptr,
		.avail_in = (uInt)data.len,
		.next_out = buf_reserve(out, room + 1),
		.avail_out = (uInt)room,
	};
}

bool flute_gzip(struct buf *out, struct bytes data)
{
	z_stream z = stream_of(data, out, data.len);
	if (deflateInit2(&z, Z_DEFAULT_COMPRESSION, Z_DEFLATED, GZIP_WINDOW_BITS, MEMORY_LEVEL,
			 Z_DEFAULT_STRATEGY) != Z_OK)
		return false;
	bool smaller = deflate(&z, Z_FINISH) == Z_STREAM_END && z.total_out < data.len;
	out->len += smaller ? z.total_out : 0;
	deflateEnd(&z);
	return smaller;
}

bool flute_gunzip(struct buf *out, struct bytes data, size_t length)
{
	z_stream z = stream_of(data, out, length);
	if (inflateInit2(&z, GZIP_WINDOW_BITS) != Z_OK)
		return false;
	bool whole = inflate(&z, Z_FINISH) == Z_STREAM_END && z.total_out == length;
	out->len += whole ? length : 0;
	inflateEnd(&z);
	return whole;
}

void flute_md5(char out[FLUTE_MD5_SIZE], struct bytes data)
{
	uint8_t digest[EVP_MAX_MD_SIZE];
	unsigned len;
	*out = '\0';
	if (EVP_Digest(data.ptr, data.len, digest, &len, EVP_md5(), NULL))
		EVP_EncodeBlock((uint8_t *)out, digest, (int)len);
}
