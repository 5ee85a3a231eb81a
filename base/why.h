/* The cause of a failure in words, for the person who sent the input. */
#pragma once

#include "base/macros.h"

struct why {
	char text[256];
};

/* Fills why, if it is not NULL, and returns err: `return why_set(why, -EINVAL, "…")`. */
int why_set(struct why *why, int err, const char *format, ...) PRINTF(3, 4);
