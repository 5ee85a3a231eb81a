/* The cause of a failure in words. */
#include "base/why.h"

#include <stdarg.h>
#include <stdio.h>

int why_set(struct why *why, int err, const char *format, ...)
{
	if (!why)
		return err;
	/* Through a copy, since an argument may be why's own earlier text. */
	struct why fresh;
	va_list args;
	va_start(args, format);
	vsnprintf(fresh.text, sizeof(fresh.text), format, args);
	va_end(args);
	*why = fresh;
	return err;
}
