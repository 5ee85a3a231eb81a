/* libosip2's start. */
#include "protocols/sip/library.h"

#include <pthread.h>

/* Left to itself, the library prints a peer's mistakes. */
static void ignore(const char *file, int line, osip_trace_level_t level, const char *format,
		   va_list args)
{
}

static void start(void)
{
	osip_trace_initialize_func(TRACE_LEVEL0, ignore);
	parser_init();
}

void sip_library_init(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	pthread_once(&once, start);
}
