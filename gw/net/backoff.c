/* Waits that double after each failure. */
#include "gw/net/backoff.h"

#include <event2/util.h>
#include <stdint.h>

#include "base/macros.h"

int backoff_ms(unsigned failures, int first_ms, int max_ms)
{
	unsigned doublings = failures ? MIN(failures - 1, 31) : 0;
	uint32_t wait_ms = (uint32_t)MIN((int64_t)first_ms << doublings, max_ms);
	uint32_t chance;
	evutil_secure_rng_get_bytes(&chance, sizeof(chance));
	return (int)(wait_ms - chance % (wait_ms / 4 + 1));
}
