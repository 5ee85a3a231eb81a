/* For functions that take a printf format. */
#pragma once

#include <stdarg.h>
#include <stdio.h>

/* Fills the array `text` from `format` and the arguments after it. What does not fit is cut. */
#define FORMAT_INTO(text, format)                                                                  \
	do {                                                                                       \
		va_list args;                                                                      \
		va_start(args, format);                                                            \
		vsnprintf(text, sizeof(text), format, args);                                       \
		va_end(args);                                                                      \
	} while (0)
