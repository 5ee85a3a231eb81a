/* Digests, from OpenSSL. After a failure its output is unset, and could match any secret's. */
#include "base/digest.h"

#include <openssl/hmac.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void check(const void *result)
{
	if (result)
		return;
	fputs("ismg: OpenSSL cannot compute SHA-256; see the providers in its configuration\n",
	      stderr);
	_exit(EXIT_FAILURE);
}

void digest_sha256(uint8_t out[DIGEST_SHA256_SIZE], struct bytes data)
{
	check(SHA256(data.ptr, data.len, out));
}

void digest_hmac_sha256(uint8_t out[DIGEST_SHA256_SIZE], struct bytes key, struct bytes data)
{
	/* To OpenSSL a NULL key means the previous one. */
	const void *key_ptr = key.len ? key.ptr : (const uint8_t *)"";
	check(HMAC(EVP_sha256(), key_ptr, (int)key.len, data.ptr, data.len, out, NULL));
}
