/* libevent's events in our units, and with our rule that allocation does not fail. */
#pragma once

#include <event2/event.h>
#include <stdint.h>
#include <stdlib.h>

static inline struct event *xevent_new(struct event_base *base, int fd, short what,
				       event_callback_fn callback, void *user)
{
	struct event *event = event_new(base, fd, what, callback, user);
	if (!event)
		abort();
	return event;
}

static inline struct event *timer_new(struct event_base *base, event_callback_fn callback,
				      void *user)
{
	return xevent_new(base, -1, 0, callback, user);
}

/* Replaces any earlier setting. */
static inline void timer_start(struct event *timer, int64_t delay_ms)
{
	if (delay_ms < 0)
		delay_ms = 0;
	struct timeval delay = { delay_ms / 1000, delay_ms % 1000 * 1000 };
	evtimer_add(timer, &delay);
}
