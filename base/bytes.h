/*
 * Borrowed bytes, and a bounded reader and writer for them. Integers are big-endian. A failure
 * sticks: later reads give zeros, later writes do nothing, and the caller checks `failed` once.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct bytes {
	const uint8_t *ptr; /* may be NULL when len is 0 */
	size_t len;
};

struct reader {
	const uint8_t *ptr;
	size_t left;
	bool failed;
};

struct writer {
	uint8_t *ptr;
	size_t size;
	size_t len;
	bool failed;
};

static inline struct bytes bytes_of(const void *ptr, size_t len)
{
	return (struct bytes){ ptr, len };
}

static inline struct bytes bytes_of_string(const char *text)
{
	return bytes_of(text, strlen(text));
}

static inline bool bytes_equal(struct bytes a, struct bytes b)
{
	return a.len == b.len && (!a.len || !memcmp(a.ptr, b.ptr, a.len));
}

/* Copies text into a C string. Returns false, leaving as much as fits, if it is too long. */
bool bytes_to_string(char *out, size_t size, struct bytes text);

/* Takes what precedes the first separator off *rest, and the separator; or else everything. */
struct bytes bytes_cut(struct bytes *rest, uint8_t separator);

/* FNV-1a. The store's key layout depends on these values. */
uint32_t bytes_hash(struct bytes data);

static inline struct reader reader_of(struct bytes data)
{
	return (struct reader){ .ptr = data.ptr, .left = data.len };
}

static inline struct bytes read_bytes(struct reader *r, size_t len)
{
	if (r->failed || len > r->left) {
		r->failed = true;
		r->left = 0;
		return bytes_of(NULL, 0);
	}
	struct bytes data = bytes_of(r->ptr, len);
	if (len)
		r->ptr += len;
	r->left -= len;
	return data;
}

static inline uint64_t read_uint(struct reader *r, size_t width)
{
	struct bytes data = read_bytes(r, width);
	uint64_t value = 0;
	for (size_t i = 0; i < data.len; i++)
		value = value << 8 | data.ptr[i];
	return value;
}

static inline uint8_t read_u8(struct reader *r)
{
	return (uint8_t)read_uint(r, 1);
}

static inline uint16_t read_u16(struct reader *r)
{
	return (uint16_t)read_uint(r, 2);
}

static inline uint32_t read_u32(struct reader *r)
{
	return (uint32_t)read_uint(r, 4);
}

static inline uint64_t read_u64(struct reader *r)
{
	return read_uint(r, 8);
}

/* Stored records: an integer in 7-bit groups, low group first, and bytes led by such a length. */
uint64_t read_varint(struct reader *r);
struct bytes read_counted(struct reader *r);
void read_counted_string(struct reader *r, char *out, size_t size);

/* A time or a span, as a varint. One of over 35,000 years fails, so that sums of them are safe. */
int64_t read_time_ms(struct reader *r);

static inline struct writer writer_of(void *ptr, size_t size)
{
	return (struct writer){ .ptr = ptr, .size = size };
}

static inline struct bytes writer_bytes(const struct writer *w)
{
	return bytes_of(w->ptr, w->len);
}

/* Takes the next len bytes for the caller to fill. NULL if they do not fit. */
static inline uint8_t *write_space(struct writer *w, size_t len)
{
	if (w->failed || len > w->size - w->len) {
		w->failed = true;
		return NULL;
	}
	w->len += len;
	return w->ptr + w->len - len;
}

static inline void write_bytes(struct writer *w, struct bytes data)
{
	uint8_t *out = write_space(w, data.len);
	if (out && data.len)
		memcpy(out, data.ptr, data.len);
}

static inline void write_uint(struct writer *w, uint64_t value, size_t width)
{
	uint8_t *out = write_space(w, width);
	for (size_t i = width; out && i > 0; i--, value >>= 8)
		out[i - 1] = (uint8_t)value;
}

static inline void write_u8(struct writer *w, uint8_t value)
{
	write_uint(w, value, 1);
}

static inline void write_u16(struct writer *w, uint16_t value)
{
	write_uint(w, value, 2);
}

static inline void write_u32(struct writer *w, uint32_t value)
{
	write_uint(w, value, 4);
}

static inline void write_u64(struct writer *w, uint64_t value)
{
	write_uint(w, value, 8);
}

static inline void write_cstring(struct writer *w, const char *text)
{
	write_bytes(w, bytes_of(text, strlen(text) + 1));
}

/* Writes data and NULs up to width. Fails if data is longer. */
void write_padded(struct writer *w, struct bytes data, size_t width);
