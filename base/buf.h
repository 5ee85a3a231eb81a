/* A growing byte buffer. A zeroed struct is an empty one. Callers bound what they put in. */
#pragma once

#include "base/bytes.h"
#include "base/macros.h"

struct buf {
	uint8_t *ptr;
	size_t len;
	size_t size;
};

/* Releases the memory and leaves an empty buffer. */
void buf_free(struct buf *buf);

void buf_grow(struct buf *buf, size_t more);

/* Makes room for `more` bytes and returns where they go. The caller adds to len. */
static inline uint8_t *buf_reserve(struct buf *buf, size_t more)
{
	if (!buf->ptr || more > buf->size - buf->len)
		buf_grow(buf, more);
	return buf->ptr + buf->len;
}

static inline void buf_add(struct buf *buf, struct bytes data)
{
	if (!data.len)
		return;
	memcpy(buf_reserve(buf, data.len), data.ptr, data.len);
	buf->len += data.len;
}

static inline void buf_add_u8(struct buf *buf, uint8_t value)
{
	*buf_reserve(buf, 1) = value;
	buf->len++;
}

/* Big-endian, as read_uint() reads it. */
static inline void buf_add_uint(struct buf *buf, uint64_t value, size_t width)
{
	struct writer w = writer_of(buf_reserve(buf, width), width);
	write_uint(&w, value, width);
	buf->len += width;
}

static inline void buf_add_string(struct buf *buf, const char *text)
{
	buf_add(buf, bytes_of_string(text));
}

/* The counterparts of read_varint() and read_counted(). */
static inline void buf_add_varint(struct buf *buf, uint64_t value)
{
	uint8_t *out = buf_reserve(buf, 10);
	for (; value >= 0x80; value >>= 7)
		*out++ = (uint8_t)value | 0x80;
	*out++ = (uint8_t)value;
	buf->len = (size_t)(out - buf->ptr);
}

static inline void buf_add_counted(struct buf *buf, struct bytes data)
{
	buf_add_varint(buf, data.len);
	buf_add(buf, data);
}

static inline void buf_add_counted_string(struct buf *buf, const char *text)
{
	buf_add_counted(buf, bytes_of_string(text));
}

static inline struct bytes buf_bytes(const struct buf *buf)
{
	return bytes_of(buf->ptr, buf->len);
}

void buf_printf(struct buf *buf, const char *format, ...) PRINTF(2, 3);

/* The content as a C string, valid until the next change. */
const char *buf_string(struct buf *buf);
