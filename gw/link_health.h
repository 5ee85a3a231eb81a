/* How a link of any type is doing, for status and metrics. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct link_health {
	bool up;
	const char *reason;   /* why it is down, without secrets; "" if it is up. Borrowed */
	int64_t since_ms;     /* wall time of the last change between up and down, or 0 */
	unsigned connections; /* that are bound */
	unsigned in_flight;   /* unanswered requests */
};
