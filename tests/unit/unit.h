/* cmocka with the headers that it needs, and assertions on bytes. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/hex.h"

/* The bytes of a hex literal, valid for the next 15 calls. */
static inline struct bytes hex(const char *text)
{
	static struct buf ring[16];
	static size_t next;
	struct buf *buf = &ring[next++ % ARRAY_SIZE(ring)];
	buf->len = 0;
	assert_int_equal(hex_decode(buf, bytes_of_string(text), NULL), 0);
	return buf_bytes(buf);
}

#define assert_bytes_equal(actual, expected)                                                       \
	do {                                                                                       \
		struct bytes actual_ = (actual), expected_ = (expected);                           \
		assert_int_equal(actual_.len, expected_.len);                                      \
		if (actual_.len)                                                                   \
			assert_memory_equal(actual_.ptr, expected_.ptr, actual_.len);              \
	} while (0)
