/* The cause of a failure in words. */
#include "base/why.h"

#include <stdio.h>

#include "base/format.h"

int why_set(struct why *why, int err, const char *format, ...)
{
	if (!why)
		return err;
	/* Through a copy, since an argument may be why's own earlier text. */
	struct why fresh;
	FORMAT_INTO(fresh.text, format);
	*why = fresh;
	return err;
}
