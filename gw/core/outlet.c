/* Hands an outlet's messages to its consumers: by priority, and in turns among accounts. */
#include <limits.h>

#include "base/clock.h"
#include "gw/core/lane.h"

void outlet_init(struct outlet *outlet, struct core *core)
{
	*outlet = (struct outlet){ .core = core,
				   .rank = UINT_MAX,
				   .rank_elsewhere = UINT_MAX,
				   .idle_since_ms = clock_steady_ms() };
	TAILQ_INIT(&outlet->consumers);
	for (size_t i = 0; i < PRIORITIES; i++)
		TAILQ_INIT(&outlet->busy[i]);
}

void outlet_wake(struct outlet *outlet)
{
	if (outlet->woken)
		return;
	struct lanes *lanes = outlet->core->lanes;
	outlet->woken = true;
	TAILQ_INSERT_TAIL(&lanes->woken, outlet, woken_entry);
	event_active(lanes->pump, 0, 0);
}

void consumer_wake(struct consumer *consumer)
{
	if (consumer->outlet)
		outlet_wake(consumer->outlet);
}

bool outlet_is_open(const struct outlet *outlet)
{
	return !TAILQ_EMPTY(&outlet->consumers) && outlet->rank <= outlet->rank_elsewhere;
}

void outlet_review(struct outlet *outlet)
{
	struct lane *lane;
	LIST_FOREACH(lane, &outlet->lanes, of_outlet)
		lane_refill(lane);
	outlet_wake(outlet);
}

void outlet_attach(struct outlet *outlet, struct consumer *consumer)
{
	consumer->outlet = outlet;
	TAILQ_INSERT_TAIL(&outlet->consumers, consumer, entry);
	outlet->rank = MIN(outlet->rank, consumer->rank);
	others_show_outlet(outlet);
	outlet_review(outlet);
}

void consumer_detach(struct consumer *consumer)
{
	struct outlet *outlet = consumer->outlet;
	if (!outlet)
		return;
	consumer->outlet = NULL;
	TAILQ_REMOVE(&outlet->consumers, consumer, entry);
	outlet->idle_since_ms = clock_steady_ms();
	outlet->rank = UINT_MAX;
	const struct consumer *other;
	TAILQ_FOREACH(other, &outlet->consumers, entry)
		outlet->rank = MIN(outlet->rank, other->rank);
	others_show_outlet(outlet);
	outlet_wake(outlet);
}

uint64_t outlet_depth(const struct outlet *outlet)
{
	uint64_t depth = 0;
	const struct lane *lane;
	LIST_FOREACH(lane, &outlet->lanes, of_outlet)
		depth += lane->count + lane->parked;
	return depth;
}

/* Nothing leaves before its state is durable. A lane that has to wait is woken again by that. */
static struct lane *next_lane(struct outlet *outlet)
{
	for (size_t priority = PRIORITIES; priority-- > 0;) {
		while (!TAILQ_EMPTY(&outlet->busy[priority])) {
			struct lane *lane = TAILQ_FIRST(&outlet->busy[priority]);
			const struct message *first = TAILQ_FIRST(&lane->messages);
			bool ready = first && item_is_saved(&first->item);
			if (ready && !lane->turns_to_skip)
				return lane;
			TAILQ_REMOVE(&outlet->busy[priority], lane, busy_entry);
			lane->busy = ready;
			if (ready) {
				lane->turns_to_skip--;
				TAILQ_INSERT_TAIL(&outlet->busy[priority], lane, busy_entry);
			}
		}
	}
	return NULL;
}

static struct consumer *next_consumer(const struct outlet *outlet)
{
	struct consumer *consumer;
	TAILQ_FOREACH(consumer, &outlet->consumers, entry) {
		if (consumer->rank == outlet->rank && consumer->has_room(consumer))
			break;
	}
	return consumer;
}

static void lend(struct outlet *outlet, struct consumer *consumer, struct message *message)
{
	TAILQ_REMOVE(&outlet->consumers, consumer, entry);
	TAILQ_INSERT_TAIL(&outlet->consumers, consumer, entry);
	message->spot = SPOT_CONSUMER;
	message->loans = 1;
	message->halted = false;
	outlet->unconfirmed += outlet->trunk != NULL;
	consumer->take(consumer, message);
}

static void pump(struct outlet *outlet, int64_t now_ms)
{
	while (!outlet->max_unconfirmed || outlet->unconfirmed < outlet->max_unconfirmed) {
		struct lane *lane = next_lane(outlet);
		if (!lane || (outlet->trunk && !dispatch_may_send(TAILQ_FIRST(&lane->messages))))
			return;
		struct consumer *consumer = next_consumer(outlet);
		if (!consumer)
			return;
		struct message *message = TAILQ_FIRST(&lane->messages);
		/* Accounts share a link by parts, so a long message uses up several turns. */
		bool whole = outlet->trunk && !message->sent_ms;
		lane->turns_to_skip = whole ? MAX(message->segments, 1) : 1;
		lane_remove(message);
		if (now_ms < message_deadline(message))
			lend(outlet, consumer, message);
		else
			message_advance(message, ARRIVAL_CLAIMED);
	}
}

static void spill(struct outlet *outlet)
{
	struct lane *lane;
	LIST_FOREACH(lane, &outlet->lanes, of_outlet)
		lane_spill(lane);
}

void outlets_pump(evutil_socket_t fd, short what, void *arg)
{
	struct lanes *lanes = arg;
	int64_t now_ms = clock_wall_ms();
	while (!TAILQ_EMPTY(&lanes->woken)) {
		struct outlet *outlet = TAILQ_FIRST(&lanes->woken);
		TAILQ_REMOVE(&lanes->woken, outlet, woken_entry);
		outlet->woken = false;
		if (!outlet_is_open(outlet))
			spill(outlet);
		else if (!outlet->core->draining && core_may_act(outlet->core))
			pump(outlet, now_ms);
	}
}
