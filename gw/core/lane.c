/*
 * Lanes, the queues behind an outlet. A message stays in memory if a consumer is there and the lane
 * is short; only a backlog is parked and read back. That is what bounds the gateway's memory.
 */
#include "gw/core/lane.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"

enum {
	LANE_PLACES = 8192,
	ALL_PLACES = 24576,
	LANE_PLACES_WHEN_CROWDED = 32, /* once ALL_PLACES are taken */
	TAKE_MAX = 1000,
};

struct lanes *lanes_new(struct core *core)
{
	struct lanes *lanes = xcalloc(1, sizeof(*lanes));
	TAILQ_INIT(&lanes->woken);
	lanes->pump = event_new(core->base, -1, 0, outlets_pump, lanes);
	return lanes;
}

void lanes_free(struct lanes *lanes)
{
	for (struct lane *lane = LIST_FIRST(&lanes->all), *next; lane; lane = next) {
		next = LIST_NEXT(lane, of_all);
		free(lane);
	}
	event_free(lanes->pump);
	free(lanes);
}

static struct lane *lane_find(const struct account *account, const struct outlet *outlet,
			      unsigned priority)
{
	struct lane *lane;
	LIST_FOREACH(lane, &account->lanes, of_account) {
		if (lane->outlet == outlet && lane->priority == priority)
			break;
	}
	return lane;
}

static struct lane *lane_new(struct account *account, struct outlet *outlet, unsigned priority,
			     const char *kind, const char *name)
{
	char queue[ITEM_QUEUE_SIZE];
	snprintf(queue, sizeof(queue), "%s:%s:%u:%s", kind, name, priority, account->name);
	size_t size = strlen(queue) + 1;
	struct lane *lane = xcalloc(1, sizeof(*lane) + size);
	lane->outlet = outlet;
	lane->account = account;
	lane->priority = priority;
	memcpy(lane->queue, queue, size);
	TAILQ_INIT(&lane->messages);
	LIST_INSERT_HEAD(&outlet->lanes, lane, of_outlet);
	LIST_INSERT_HEAD(&account->lanes, lane, of_account);
	LIST_INSERT_HEAD(&account->core->lanes->all, lane, of_all);
	return lane;
}

static struct lane *link_lane(struct account *account, struct trunk *trunk, unsigned priority)
{
	struct lane *lane = lane_find(account, &trunk->outlet, priority);
	if (!lane) {
		lane = lane_new(account, &trunk->outlet, priority, "link", trunk->name);
		lane->orphaned = trunk_is_gone(trunk);
	}
	return lane;
}

static struct lane *report_lane(struct account *account, enum protocol protocol)
{
	struct outlet *outlet = &account->reports[protocol];
	struct lane *lane = lane_find(account, outlet, 0);
	return lane ? lane : lane_new(account, outlet, 0, "report", protocol_name(protocol));
}

static struct lane *inbound_lane(struct account *account)
{
	struct lane *lane = lane_find(account, &account->inbound, 0);
	return lane ? lane : lane_new(account, &account->inbound, 0, "inbound", "");
}

static struct lane *lane_of(const struct message *message)
{
	if (message->state == MESSAGE_QUEUED)
		return link_lane(message->account, message->trunk, message->priority);
	if (message->state == MESSAGE_INBOUND)
		return inbound_lane(message->account);
	return report_lane(message->account, message->protocol);
}

/* The reverse of the name that lane_new() gives. */
static struct lane *lane_named(struct core *core, struct bytes queue)
{
	char text[ITEM_QUEUE_SIZE];
	bytes_to_string(text, sizeof(text), queue);
	char *rest = text;
	const char *kind = strsep(&rest, ":");
	const char *name = strsep(&rest, ":");
	const char *priority = strsep(&rest, ":");
	if (!rest || priority[0] < '0' || priority[0] >= '0' + PRIORITIES)
		return NULL;

	struct account *account = core_account_named(core, bytes_of_string(rest));
	if (!strcmp(kind, "link"))
		return link_lane(account, core_trunk_named(core, bytes_of_string(name)),
				 (unsigned)(priority[0] - '0'));
	for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++) {
		if (!strcmp(kind, "report") && !strcmp(name, protocol_name(protocol)))
			return report_lane(account, protocol);
	}
	return strcmp(kind, "inbound") ? NULL : inbound_lane(account);
}

static struct lanes *lanes_of(const struct lane *lane)
{
	return lane->account->core->lanes;
}

static unsigned places_for(const struct lane *lane)
{
	return lanes_of(lane)->places < ALL_PLACES ? LANE_PLACES : LANE_PLACES_WHEN_CROWDED;
}

static void unreserve(struct lane *lane, unsigned count)
{
	lane->reserved -= count;
	lanes_of(lane)->places -= count;
}

static void on_taken(const struct completion *done, int err)
{
	struct lane *lane = done->owner;
	lane->taking -= (unsigned)done->tag[0];
	if (lane->reserved > lane->taking)
		unreserve(lane, lane->reserved - lane->taking);
	lane_refill(lane);
}

void lane_refill(struct lane *lane)
{
	struct core *core = lane->account->core;
	if (lane->parked <= lane->taking || core->draining ||
	    (TAILQ_EMPTY(&lane->outlet->consumers) && !lane->orphaned))
		return;
	unsigned places = places_for(lane);
	if (lane->count + lane->taking > places / 2)
		return;
	uint64_t wanted = MIN(places - lane->count - lane->taking, lane->parked - lane->taking);
	while (wanted) {
		unsigned count = (unsigned)MIN(wanted, TAKE_MAX);
		wanted -= count;
		lane->taking += count;
		lane->reserved += count;
		core->lanes->places += count;
		item_take(core->store, lane->account->shard, lane->queue, count,
			  (struct completion){ on_taken, lane, { count } });
	}
}

void lanes_take_depth(struct core *core, struct bytes queue, uint64_t count)
{
	struct lane *lane = lane_named(core, queue);
	if (!lane)
		return;
	lane->parked = count;
	lane_refill(lane);
}

static void park(struct lane *lane, struct message *message, enum arrival arrival)
{
	int64_t since_ms = message->state == MESSAGE_QUEUED ? 0 : message->finished_ms;
	struct item_place place = {
		.due_ms = message_deadline(message),
		.queue = lane->queue,
		.order = MAX(MAX(message->accepted_ms, message->not_before_ms), since_ms),
	};
	message_park(message, &place, arrival);
	lane->parked += !message->item.held;
}

static bool has_place(struct lane *lane, enum arrival arrival)
{
	if (TAILQ_EMPTY(&lane->outlet->consumers))
		return false;
	if (arrival == ARRIVAL_CLAIMED && lane->reserved) {
		unreserve(lane, 1);
		return true;
	}
	/* With a backlog, a newcomer would overtake it. */
	return arrival == ARRIVAL_RETURNED || (!lane->parked && lane->count < places_for(lane));
}

void lane_offer(struct message *message, enum arrival arrival)
{
	struct lane *lane = lane_of(message);
	if (!has_place(lane, arrival)) {
		park(lane, message, arrival);
		return;
	}
	if (arrival == ARRIVAL_RETURNED)
		TAILQ_INSERT_HEAD(&lane->messages, message, entry);
	else
		TAILQ_INSERT_TAIL(&lane->messages, message, entry);
	message->spot = SPOT_LANE;
	message->lane = lane;
	lane->count++;
	lanes_of(lane)->places++;
	if (arrival == ARRIVAL_NEW)
		item_save(message_store(message), &message->item);
	else
		lane_wake(lane);
}

void lane_remove(struct message *message)
{
	struct lane *lane = message->lane;
	bool was_first = TAILQ_FIRST(&lane->messages) == message;
	TAILQ_REMOVE(&lane->messages, message, entry);
	message->spot = SPOT_NONE;
	message->lane = NULL;
	lane->count--;
	lanes_of(lane)->places--;
	if (was_first)
		lane_wake(lane);
	lane_refill(lane);
}

void lane_wake(struct lane *lane)
{
	if (lane->busy)
		return;
	lane->busy = true;
	TAILQ_INSERT_TAIL(&lane->outlet->busy[lane->priority], lane, busy_entry);
	outlet_wake(lane->outlet);
}

void lane_spill(struct lane *lane)
{
	while (!TAILQ_EMPTY(&lane->messages)) {
		struct message *message = TAILQ_FIRST(&lane->messages);
		lane_remove(message);
		park(lane, message, ARRIVAL_NEW);
	}
}

void lanes_expire(struct lanes *lanes, int64_t now_ms)
{
	struct lane *lane;
	LIST_FOREACH(lane, &lanes->all, of_all) {
		for (struct message *m = TAILQ_FIRST(&lane->messages), *next; m; m = next) {
			next = TAILQ_NEXT(m, entry);
			if (m->fresh || now_ms < message_deadline(m))
				continue;
			lane_remove(m);
			message_advance(m, ARRIVAL_CLAIMED);
		}
	}
}
