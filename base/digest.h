/* Digests that cannot fail. Where OpenSSL cannot compute one, the process says so and ends. */
#pragma once

#include "base/bytes.h"

enum {
	DIGEST_SHA256_SIZE = 32
};

void digest_sha256(uint8_t out[DIGEST_SHA256_SIZE], struct bytes data);
void digest_hmac_sha256(uint8_t out[DIGEST_SHA256_SIZE], struct bytes key, struct bytes data);
