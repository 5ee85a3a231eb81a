/* The parts of the bounded reader and writer that are too long to inline. */
#include "base/bytes.h"

#include "base/macros.h"

bool bytes_to_string(char *out, size_t size, struct bytes text)
{
	size_t len = MIN(text.len, size - 1);
	if (len)
		memcpy(out, text.ptr, len);
	out[len] = '\0';
	return len == text.len;
}

struct bytes bytes_cut(struct bytes *rest, uint8_t separator)
{
	if (!rest->len)
		return *rest;
	const uint8_t *at = memchr(rest->ptr, separator, rest->len);
	struct bytes front = bytes_of(rest->ptr, at ? (size_t)(at - rest->ptr) : rest->len);
	size_t taken = front.len + (at != NULL);
	*rest = bytes_of(rest->ptr + taken, rest->len - taken);
	return front;
}

uint32_t bytes_hash(struct bytes data)
{
	uint32_t hash = 2166136261U;
	for (size_t i = 0; i < data.len; i++)
		hash = (hash ^ data.ptr[i]) * 16777619U;
	return hash;
}

uint64_t read_varint(struct reader *r)
{
	uint64_t value = 0;
	for (unsigned shift = 0; shift < 64; shift += 7) {
		uint8_t group = read_u8(r);
		value |= (uint64_t)(group & 0x7F) << shift;
		if (!(group & 0x80))
			return value;
	}
	r->failed = true;
	return 0;
}

int64_t read_time_ms(struct reader *r)
{
	const int64_t limit = INT64_C(1) << 50;
	int64_t ms = (int64_t)read_varint(r);
	r->failed |= ms < -limit || ms > limit;
	return r->failed ? 0 : ms;
}

struct bytes read_counted(struct reader *r)
{
	return read_bytes(r, read_varint(r));
}

void read_counted_string(struct reader *r, char *out, size_t size)
{
	if (!bytes_to_string(out, size, read_counted(r)))
		r->failed = true;
}

void write_padded(struct writer *w, struct bytes data, size_t width)
{
	uint8_t *out = write_space(w, data.len <= width ? width : SIZE_MAX);
	if (!out)
		return;
	memset(out, 0, width);
	if (data.len)
		memcpy(out, data.ptr, data.len);
}
