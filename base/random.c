/* Random values, from OpenSSL. */
#include "base/random.h"

#include <openssl/rand.h>
#include <stdlib.h>

void random_bytes(void *out, size_t len)
{
	if (RAND_bytes(out, (int)len) != 1)
		abort();
}

char *random_hex(char *out, size_t size)
{
	random_bytes(out, size - 1);
	for (size_t i = 0; i + 1 < size; i++)
		out[i] = "0123456789abcdef"[out[i] & 15];
	out[size - 1] = '\0';
	return out;
}
