/* With one delay for a whole queue, its order is the order of release and one timer serves. */
#include "mgmt/sim/held.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/net/timer.h"

struct held *held_new(struct bytes pdu, void *owner)
{
	struct held *held = xmalloc(sizeof(*held) + pdu.len);
	*held = (struct held){ .owner = owner, .len = pdu.len };
	memcpy(held->pdu, pdu.ptr, pdu.len);
	return held;
}

void held_free(struct held *held)
{
	for (struct held *next; held; held = next) {
		next = held->follows;
		free(held);
	}
}

struct held *held_take(struct held_list *list)
{
	struct held *held = STAILQ_FIRST(list);
	if (held)
		STAILQ_REMOVE_HEAD(list, entry);
	return held;
}

void held_list_free(struct held_list *list)
{
	for (struct held *held; (held = held_take(list));)
		held_free(held);
}

static void on_due(evutil_socket_t fd, short what, void *user)
{
	struct delay *delay = user;
	int64_t now_ms = clock_steady_ms();
	const struct held *first;
	while ((first = STAILQ_FIRST(&delay->list)) && first->due_ms <= now_ms)
		delay->release(delay->user, held_take(&delay->list));
	if (first)
		timer_start(delay->timer, first->due_ms - now_ms);
}

void delay_init(struct delay *delay, struct event_base *base, long delay_ms, delay_fn *release,
		void *user)
{
	*delay = (struct delay){ .delay_ms = delay_ms, .release = release, .user = user };
	STAILQ_INIT(&delay->list);
	delay->timer = timer_new(base, on_due, delay);
}

void delay_free(struct delay *delay)
{
	held_list_free(&delay->list);
	event_free(delay->timer);
}

void delay_add(struct delay *delay, struct held *held)
{
	if (!delay->delay_ms) {
		delay->release(delay->user, held);
		return;
	}
	if (STAILQ_EMPTY(&delay->list))
		timer_start(delay->timer, delay->delay_ms);
	held->due_ms = clock_steady_ms() + delay->delay_ms;
	STAILQ_INSERT_TAIL(&delay->list, held, entry);
}
