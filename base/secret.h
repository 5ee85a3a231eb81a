/* Comparing what a peer gives with a secret. */
#pragma once

#include <openssl/crypto.h>

#include "base/bytes.h"

/* The time that it takes tells the secret's length at most. */
static inline bool secret_matches(struct bytes given, const char *secret)
{
	return given.len == strlen(secret) &&
	       (!given.len || !CRYPTO_memcmp(given.ptr, secret, given.len));
}
