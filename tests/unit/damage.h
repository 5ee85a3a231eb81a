/* Feeds a decoder damaged copies of a valid PDU that starts with its 32-bit length. */
#pragma once

#include <stdlib.h>

#include "base/alloc.h"
#include "tests/unit/unit.h"

/* Returns whether the PDU was accepted. */
typedef bool damage_fn(struct bytes pdu);

/* A copy of exactly len bytes, so that the sanitizer sees a read past its end. */
static inline uint8_t *damage_copy(struct bytes pdu, size_t len)
{
	uint8_t *copy = xmalloc(len ? len : 1);
	memcpy(copy, pdu.ptr, len);
	struct writer length = writer_of(copy, len);
	write_u32(&length, (uint32_t)len);
	return copy;
}

/* Every truncation, with its length put right, must be refused unless it has `enough` bytes. */
static inline void damage_truncate(struct bytes pdu, size_t enough, damage_fn *decode)
{
	for (size_t len = 0; len <= pdu.len; len++) {
		uint8_t *copy = damage_copy(pdu, len);
		bool accepted = decode(bytes_of(copy, len));
		free(copy);
		if (accepted != (len >= enough))
			fail_msg("%zu of %zu bytes: accepted is %d", len, pdu.len, accepted);
	}
}

/* Changes a few bytes at a time. Some of the results must be accepted and some refused. */
static inline void damage_mutate(struct bytes pdu, damage_fn *decode)
{
	enum {
		ROUNDS = 2000
	};
	unsigned seed = 1, accepted = 0;
	for (int round = 0; round < ROUNDS; round++) {
		uint8_t *copy = damage_copy(pdu, pdu.len);
		for (int changes = 1 + rand_r(&seed) % 4; changes > 0; changes--)
			copy[(size_t)rand_r(&seed) % pdu.len] = (uint8_t)rand_r(&seed);
		accepted += decode(bytes_of(copy, pdu.len));
		free(copy);
	}
	assert_in_range(accepted, 1, ROUNDS - 1);
}
