/* Making the event loop. */
#include "gw/net/loop.h"

#include <event2/event.h>
#include <stdlib.h>

#include "base/log.h"

/* By default libevent writes to standard error, where it can block, and breaks a log in JSON. */
static void on_message(int severity, const char *text)
{
	log_at(severity == EVENT_LOG_ERR    ? LOG_LEVEL_ERROR
	       : severity == EVENT_LOG_WARN ? LOG_LEVEL_WARN
					    : LOG_LEVEL_DEBUG,
	       "libevent: %s", text);
}

/*
 * With the cached time, a timer would count from the start of the turn, and be due early after a
 * slow callback or a pause. epoll's change list stays off: it is not safe while a child, such as
 * the embedded Redis before its exec, has copies of our descriptors.
 */
struct event_base *loop_new(void)
{
	event_set_log_callback(on_message);
	struct event_config *config = event_config_new();
	if (!config)
		abort();
	event_config_set_flag(config, EVENT_BASE_FLAG_NO_CACHE_TIME | EVENT_BASE_FLAG_IGNORE_ENV);
	struct event_base *base = event_base_new_with_config(config);
	event_config_free(config);
	if (!base) {
		log_error("cannot make an event loop");
		exit(EXIT_FAILURE);
	}
	return base;
}
