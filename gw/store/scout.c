/* Asking sentinels or the nodes of a Cluster, one at a time. */
#include "gw/store/scout.h"

#include "base/clock.h"
#include "base/vector.h"
#include "gw/net/timer.h"

enum {
	POLL_MS = 500,
	HURRIED_POLL_MS = 50,
	TRUST_MS = 1000,
};

struct scout {
	struct scout_events events;
	struct redis *redis;
	VECTOR(struct store_address) addresses;
	size_t given; /* the first ones, from the URL */
	size_t next;
	struct event *timer;
	int64_t asked_ms;
	int64_t up_since_ms;
	bool leaving;
};

static void take_next(struct scout *scout)
{
	scout->leaving = true;
	redis_set_address(scout->redis,
			  scout->addresses.items[scout->next++ % scout->addresses.count].text);
	scout->leaving = false;
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct scout *scout = arg;
	timer_start(scout->timer, POLL_MS);
	if (!redis_is_idle(scout->redis))
		return;
	scout->asked_ms = clock_steady_ms();
	scout->events.ask(scout->events.arg, scout->redis);
}

static void on_up(void *arg)
{
	struct scout *scout = arg;
	scout->up_since_ms = clock_steady_ms();
	timer_start(scout->timer, 0);
}

static void on_down(void *arg, const char *why, bool refused)
{
	struct scout *scout = arg;
	if (!scout->leaving)
		scout_reject(scout, why, refused);
}

void scout_reject(struct scout *scout, const char *why, bool refused)
{
	scout->events.down(scout->events.arg, scout_address(scout), why, refused);
	take_next(scout);
}

void scout_hurry(struct scout *scout)
{
	timer_start(scout->timer, scout->asked_ms + HURRIED_POLL_MS - clock_steady_ms());
}

void scout_doubt(struct scout *scout)
{
	if (redis_is_idle(scout->redis) && clock_steady_ms() - scout->up_since_ms >= TRUST_MS)
		take_next(scout);
	scout_hurry(scout);
}

void scout_learn(struct scout *scout, const struct store_address *addresses, size_t count)
{
	scout->addresses.count = scout->given;
	for (size_t i = 0; i < count; i++)
		VECTOR_ADD(&scout->addresses, addresses[i]);
}

const char *scout_address(const struct scout *scout)
{
	return redis_address(scout->redis);
}

struct scout *scout_new(struct event_base *base, const struct redis_access *access,
			const struct store_url *url, const struct scout_events *events)
{
	struct scout *scout = xmalloc(sizeof(*scout));
	*scout = (struct scout){ .events = *events };
	scout_learn(scout, url->addresses, url->address_count);
	scout->given = url->address_count;
	scout->timer = timer_new(base, on_timer, scout);
	scout->redis = redis_new(
		base, access, &(struct redis_events){ .up = on_up, .down = on_down, .arg = scout });
	take_next(scout);
	return scout;
}

void scout_free(struct scout *scout)
{
	if (!scout)
		return;
	redis_free(scout->redis);
	event_free(scout->timer);
	free(scout->addresses.items);
	free(scout);
}
