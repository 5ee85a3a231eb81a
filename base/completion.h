/* A call to make when something has ended, with room for its context so that none is allocated. */
#pragma once

#include <stdint.h>

/* Passed and kept by value. fn runs exactly once, and `owner` must stay valid until then. */
struct completion {
	void (*fn)(const struct completion *done, int err); /* err is 0 or a negative errno */
	void *owner;
	uint64_t tag[3];
};

static inline void complete(const struct completion *done, int err)
{
	done->fn(done, err);
}
