/* routing/rate.c spaces this node's parts. With other nodes, each part also needs a booked turn. */
#include "gw/core/pacing.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/core/internal.h"
#include "gw/store/booking.h"

enum {
	TIMER_MIN_US = 1000,
	TURNS_MAX = 8,
	TURN_MIN_US = 20000,
	TURN_MAX_US = 250000,
	BOOK_AHEAD_US = 100000,
	BOOK_AGAIN_US = 100000,
	/* A turn may be used this late, so a second is booked that much longer than it is. */
	LATE_US = 30000,
	SECOND_US = 1040000,
};

struct turn {
	int64_t from_us;
	int64_t until_us;
	int parts;
};

struct pacing {
	struct trunk *trunk;
	struct pace pace;
	struct event *timer;

	struct turn turns[TURNS_MAX]; /* the next first */
	unsigned turn_count;
	int debt; /* parts beyond the last turn's */
	struct turn asked;
	bool asking;
	int64_t book_at_us;
	int64_t turn_us; /* longer if Redis is slow to answer */
};

static void on_timer(evutil_socket_t fd, short what, void *trunk)
{
	outlet_wake(&((struct trunk *)trunk)->outlet);
}

struct pacing *pacing_new(struct trunk *trunk)
{
	struct pacing *pacing = xcalloc(1, sizeof(*pacing));
	pacing->trunk = trunk;
	pacing->turn_us = TURN_MIN_US;
	pacing->timer = evtimer_new(trunk->core->base, on_timer, trunk);
	return pacing;
}

void pacing_free(struct pacing *pacing)
{
	event_free(pacing->timer);
	free(pacing);
}

static bool wake_after(struct pacing *pacing, int64_t wait_us)
{
	wait_us = MAX(wait_us, TIMER_MIN_US);
	event_add(pacing->timer, &(struct timeval){ wait_us / 1000000, wait_us % 1000000 });
	return false;
}

static void on_booked(void *arg, int64_t wait_us)
{
	struct pacing *pacing = arg;
	struct turn turn = pacing->asked;
	int64_t now_us = clock_steady_us();
	pacing->asking = false;
	outlet_wake(&pacing->trunk->outlet);
	if (wait_us < 0) {
		pacing->book_at_us = now_us + BOOK_AGAIN_US;
		return;
	}
	int64_t span_us = turn.until_us - turn.from_us;
	int64_t round_trip_us = now_us - turn.from_us;
	turn.from_us = now_us + wait_us;
	turn.until_us = turn.from_us + MIN(span_us, pacing->turn_us) + LATE_US;
	pacing->turn_us = MIN(MAX(2 * round_trip_us, TURN_MIN_US), TURN_MAX_US);
	pacing->turns[pacing->turn_count++] = turn;
	pacing->book_at_us = turn.from_us + span_us - BOOK_AHEAD_US;
}

/* Only for what waits, so that a node with little to send leaves the rest to the others. */
static void book(struct pacing *pacing, int cost, int64_t now_us)
{
	struct trunk *trunk = pacing->trunk;
	int64_t wanted = (int64_t)MAX(outlet_depth(&trunk->outlet), (uint64_t)cost);
	for (unsigned i = 0; i < pacing->turn_count; i++)
		wanted -= pacing->turns[i].parts;
	if (wanted <= 0)
		return;
	int64_t rate = trunk->conf->rate;
	int parts = (int)MIN(wanted, MAX(rate * pacing->turn_us / SECOND_US, cost));
	int64_t span_us = (int64_t)(parts + pacing->debt) * SECOND_US / rate;
	pacing->asked = (struct turn){ now_us, now_us + span_us, parts };
	pacing->asking = true;
	pacing->debt = 0;
	store_book(trunk->core->store, trunk->name, span_us, on_booked, pacing);
}

static bool has_turn(struct pacing *pacing, int cost, int64_t now_us)
{
	struct turn *turns = pacing->turns;
	while (pacing->turn_count && (turns->parts <= 0 || turns->until_us < now_us))
		memmove(turns, turns + 1, --pacing->turn_count * sizeof(*turns));
	if (!pacing->asking && pacing->turn_count < TURNS_MAX && now_us >= pacing->book_at_us)
		book(pacing, cost, now_us);
	if (pacing->turn_count)
		return turns->from_us <= now_us || wake_after(pacing, turns->from_us - now_us);
	return !pacing->asking && wake_after(pacing, pacing->book_at_us - now_us);
}

bool pacing_allows(struct trunk *trunk, int cost)
{
	if (!nodes_may_act(trunk->core->nodes))
		return false;
	if (!trunk->conf || !trunk->conf->rate)
		return true;
	struct pacing *pacing = trunk->pacing;
	int64_t now_us = clock_steady_us();
	int64_t wait_ns = pace_wait_ns(&pacing->pace, trunk->conf->rate, now_us * 1000, cost);
	if (wait_ns)
		return wake_after(pacing, wait_ns / 1000);
	if (nodes_have_others(trunk->core->nodes))
		return has_turn(pacing, cost, now_us);
	/* What it sends alone must not count against its last turn, to be booked later. */
	pacing->turn_count = 0;
	pacing->debt = 0;
	return true;
}

bool pacing_take(struct trunk *trunk, int cost)
{
	if (!pacing_allows(trunk, cost))
		return false;
	struct pacing *pacing = trunk->pacing;
	if (!trunk->conf || !trunk->conf->rate)
		return true;
	pace_take(&pacing->pace, trunk->conf->rate, clock_steady_us() * 1000, cost);
	if (pacing->turn_count) {
		pacing->turns->parts -= cost;
		pacing->debt += MAX(-pacing->turns->parts, 0);
	}
	return true;
}
