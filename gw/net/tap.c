/* The process's tap. */
#include "gw/net/tap.h"

static tap_fn *current;

void tap_set(tap_fn *tap)
{
	current = tap;
}

tap_fn *tap_get(void)
{
	return current;
}
