/* A turn lapses unless it is kept, so that a dead node's soon passes on. */
#include "gw/link/sip/turn.h"

#include <errno.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/core/core.h"
#include "gw/net/timer.h"
#include "gw/store/registration.h"

enum {
	LAPSE_MS = 4000,
	KEEP_MS = 1000,
	ASK_MS = 100,
};

struct sip_turn {
	struct store *store;
	void (*fn)(void *arg); /* NULL once it has been ended */
	void *arg;
	struct event *timer;
	bool asking;
	int64_t until_ms; /* steady; past this it may be another node's. 0 while it is not ours */
	char name[];
};

static bool is_held(const struct sip_turn *turn)
{
	return turn->until_ms > clock_steady_ms();
}

static void turn_free(struct sip_turn *turn)
{
	if (is_held(turn))
		store_turn_keep(turn->store, turn->name, 0);
	free(turn);
}

static void on_answer(void *arg, int err)
{
	struct sip_turn *turn = arg;
	turn->asking = false;
	if (err)
		turn->until_ms = 0;
	if (!turn->fn) {
		turn_free(turn);
		return;
	}
	if (err != -EIO)
		timer_start(turn->timer, err ? ASK_MS : KEEP_MS);
	if (err != -EBUSY)
		turn->fn(turn->arg);
}

static void ask(struct sip_turn *turn)
{
	turn->asking = true;
	turn->until_ms = clock_steady_ms() + LAPSE_MS;
	store_turn_take(turn->store, turn->name, LAPSE_MS, on_answer, turn);
}

static void on_timer(evutil_socket_t fd, short what, void *user)
{
	struct sip_turn *turn = user;
	if (!turn->until_ms) {
		ask(turn);
	} else if (is_held(turn)) {
		turn->until_ms = clock_steady_ms() + LAPSE_MS;
		store_turn_keep(turn->store, turn->name, LAPSE_MS);
		timer_start(turn->timer, KEEP_MS);
	}
}

struct sip_turn *sip_turn_take(struct gateway *gateway, const char *name, void (*fn)(void *arg),
			       void *arg)
{
	size_t size = strlen(name) + 1;
	struct sip_turn *turn = xmalloc(sizeof(*turn) + size);
	*turn = (struct sip_turn){ .store = gateway->core->store, .fn = fn, .arg = arg };
	memcpy(turn->name, name, size);
	turn->timer = timer_new(gateway->base, on_timer, turn);
	ask(turn);
	return turn;
}

void sip_turn_end(struct sip_turn *turn)
{
	if (!turn)
		return;
	event_free(turn->timer);
	turn->fn = NULL;
	if (!turn->asking)
		turn_free(turn);
}
