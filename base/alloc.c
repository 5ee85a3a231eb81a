/* Allocation that ends the process when memory runs out. */
#include "base/alloc.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *checked(void *ptr)
{
	if (!ptr) {
		fputs("ismg: out of memory\n", stderr);
		abort();
	}
	return ptr;
}

void *xmalloc(size_t size)
{
	return checked(malloc(size ? size : 1));
}

void *xcalloc(size_t count, size_t size)
{
	return checked(calloc(count ? count : 1, size ? size : 1));
}

/* Most calls start a buffer, which takes mimalloc's realloc() five times as long as its malloc().
 */
void *xrealloc(void *ptr, size_t size)
{
	return ptr ? checked(realloc(ptr, size ? size : 1)) : xmalloc(size);
}

char *xstrdup(const char *text)
{
	return checked(strdup(text));
}

void *xmemdup(const void *ptr, size_t len)
{
	char *copy = xmalloc(len + 1);
	if (len)
		memcpy(copy, ptr, len);
	copy[len] = '\0';
	return copy;
}
