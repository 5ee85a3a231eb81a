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
	PLACE_BYTES = 1024,
	LANE_PLACES = 8192,
	ALL_PLACES = 24576,
	LANE_PLACES_WHEN_CROWDED = 32, /* once ALL_PLACES are taken */
	UNHEARD_TICKS_MAX = 3,
	TAKE_MAX = 1000,
	TAKING_MAX = 3000, /* at a time, since Redis serves nobody else while it claims */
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

static void review(struct lane *lane, int64_t now_ms)
{
	const struct lane_key *key = &lane->key;
	const struct trunk *trunk = key->outlet->trunk;
	if (!trunk || trunk == &trunk->core->broadcasts)
		return;
	lane->moving = route_has_other_way(trunk, key->route);
	lane->quiet =
		!trunk_carries_files(trunk) && flow_is_quiet(key->account, key->priority, now_ms);
}

static void write_queue_name(char out[ITEM_QUEUE_SIZE], const struct lane_key *key)
{
	const struct account *account = key->account;
	if (key->outlet->trunk)
		snprintf(out, ITEM_QUEUE_SIZE, "link:%s:%s:%u:%s", account->name,
			 key->outlet->trunk->name, key->priority, key->route ? key->route : "");
	else if (key->outlet == &account->inbound)
		snprintf(out, ITEM_QUEUE_SIZE, "inbound:%s", account->name);
	else
		snprintf(out, ITEM_QUEUE_SIZE, "report:%s:%s", account->name,
			 protocol_name((enum protocol)(key->outlet - account->reports)));
}

static bool read_queue_name(struct lane_key *key, struct core *core, struct bytes queue)
{
	char text[ITEM_QUEUE_SIZE];
	bytes_to_string(text, sizeof(text), queue);
	char *rest = text;
	const char *kind = strsep(&rest, ":");
	const char *account = strsep(&rest, ":");
	const char *name = strsep(&rest, ":");
	const char *priority = strsep(&rest, ":");
	if (!account)
		return false;
	key->account = core_account_named(core, bytes_of_string(account));
	if (!strcmp(kind, "inbound"))
		key->outlet = &key->account->inbound;
	for (enum protocol protocol = 0; name && protocol < PROTOCOL_COUNT; protocol++) {
		if (!strcmp(kind, "report") && !strcmp(name, protocol_name(protocol)))
			key->outlet = &key->account->reports[protocol];
	}
	if (!strcmp(kind, "link") && name && priority && rest) {
		key->outlet = &core_trunk_named(core, bytes_of_string(name))->outlet;
		key->priority = (unsigned)(priority[0] - '0') % PRIORITIES;
		key->route = core_route_name(core, bytes_of_string(rest));
	}
	return key->outlet != NULL;
}

static struct lane *lane_new(const struct lane_key *key)
{
	char queue[ITEM_QUEUE_SIZE];
	write_queue_name(queue, key);
	size_t size = strlen(queue) + 1;
	struct lane *lane = xcalloc(1, sizeof(*lane) + size);
	lane->key = *key;
	memcpy(lane->queue, queue, size);
	TAILQ_INIT(&lane->messages);
	LIST_INSERT_HEAD(&key->outlet->lanes, lane, of_outlet);
	LIST_INSERT_HEAD(&key->account->lanes, lane, of_account);
	LIST_INSERT_HEAD(&key->account->core->lanes->all, lane, of_all);
	review(lane, clock_wall_ms());
	return lane;
}

static struct lane_bucket *bucket_of(const struct lane_key *key)
{
	const uint64_t mix = UINT64_C(0x9E3779B97F4A7C15);
	uint64_t hash = (uintptr_t)key->outlet * mix + (uintptr_t)key->account;
	hash = (hash * mix + (uintptr_t)key->route + key->priority) * mix;
	return &key->account->core->lanes->buckets[hash >> (64 - LANE_BUCKET_BITS)];
}

static struct lane *lane_for(const struct lane_key *key)
{
	struct lane_bucket *bucket = bucket_of(key);
	struct lane *lane;
	SLIST_FOREACH(lane, bucket, of_bucket)
	{
		if (lane->key.outlet == key->outlet && lane->key.account == key->account &&
		    lane->key.priority == key->priority && lane->key.route == key->route &&
		    lane->key.shard == key->shard)
			return lane;
	}
	lane = lane_new(key);
	SLIST_INSERT_HEAD(bucket, lane, of_bucket);
	return lane;
}

static struct lane *lane_of(const struct message *message)
{
	struct lane_key key = { .account = message->account, .shard = message->item.shard };
	if (message->state == MESSAGE_QUEUED) {
		key.outlet = &message->trunk->outlet;
		key.priority = message->priority;
		key.route = message->route;
	} else if (message->state == MESSAGE_INBOUND) {
		key.outlet = &message->account->inbound;
	} else {
		key.outlet = &message->account->reports[message->protocol];
	}
	return lane_for(&key);
}

static bool is_open(const struct lane *lane)
{
	return outlet_is_open(lane->key.outlet) && !lane->quiet;
}

static struct lanes *lanes_of(const struct lane *lane)
{
	return lane->key.account->core->lanes;
}

static unsigned places_for(const struct lane *lane)
{
	return lanes_of(lane)->places < ALL_PLACES ? LANE_PLACES : LANE_PLACES_WHEN_CROWDED;
}

/* A long text takes several places. */
static size_t places_of(const struct message *message)
{
	return 1 + message->content.data.len / PLACE_BYTES;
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
	if (!lane->taking)
		lane->sweep_left = MIN(lane->sweep_left, lane->parked);
	review(lane, clock_wall_ms());
	lane_refill(lane);
}

void lane_refill(struct lane *lane)
{
	struct core *core = lane->key.account->core;
	if (lane->parked <= lane->taking || core->draining ||
	    (!is_open(lane) && !lane->moving && !lane->sweep_left))
		return;
	unsigned places = places_for(lane);
	if (lane->count + lane->taking > places / 2 || lane->taking >= TAKING_MAX)
		return;
	uint64_t wanted = MIN(places - lane->count - lane->taking, lane->parked - lane->taking);
	wanted = MIN(wanted, TAKING_MAX - lane->taking);
	while (wanted) {
		unsigned count = (unsigned)MIN(wanted, TAKE_MAX);
		wanted -= count;
		lane->taking += count;
		lane->reserved += count;
		core->lanes->places += count;
		item_take(core->store, lane->key.shard, lane->queue, count,
			  (struct completion){ on_taken, lane, { count } });
	}
}

void lanes_take_depth(struct core *core, const struct store_depth *depth)
{
	struct lane_key key = { .shard = depth->shard };
	if (!read_queue_name(&key, core, depth->queue))
		return;
	struct lane *lane = lane_for(&key);
	lane->parked = depth->count;
	lane->unheard_ticks = 0;
	lane->parked_since_ms = depth->first_order;
	lane_refill(lane);
}

int64_t lane_order(const struct message *message)
{
	return MAX(MAX(message->accepted_ms, message->not_before_ms), message->finished_ms);
}

static void park(struct lane *lane, struct message *message, enum arrival arrival)
{
	struct item_place place = { message_deadline(message), lane->queue, lane_order(message) };
	message_park(message, &place, arrival);
	if (!message->item.held && !lane->parked++)
		lane->parked_since_ms = place.order;
}

static bool has_place(struct lane *lane, enum arrival arrival)
{
	if (!is_open(lane))
		return false;
	if (arrival == ARRIVAL_CLAIMED && lane->reserved) {
		unreserve(lane, 1);
		return true;
	}
	/* With a backlog, a newcomer would overtake it. */
	return arrival == ARRIVAL_RETURNED || (!lane->parked && lane->count < places_for(lane));
}

bool lane_sweep(struct message *message)
{
	struct lane *lane = lane_of(message);
	if (!lane->sweep_left || lane_order(message) > lane->sweep_until_ms)
		return false;
	lane->sweep_left--;
	return backlog_sweep_one(lane, message);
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
	lanes_of(lane)->places += places_of(message);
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
	lanes_of(lane)->places -= places_of(message);
	if (was_first)
		lane_wake(lane);
	lane_refill(lane);
}

void lane_wake(struct lane *lane)
{
	if (lane->busy)
		return;
	lane->busy = true;
	TAILQ_INSERT_TAIL(&lane->key.outlet->busy[lane->key.priority], lane, busy_entry);
	outlet_wake(lane->key.outlet);
}

void lane_spill(struct lane *lane)
{
	while (!TAILQ_EMPTY(&lane->messages)) {
		struct message *message = TAILQ_FIRST(&lane->messages);
		lane_remove(message);
		park(lane, message, ARRIVAL_NEW);
	}
}

static void expire(struct lane *lane, int64_t now_ms)
{
	for (struct message *m = TAILQ_FIRST(&lane->messages), *next; m; m = next) {
		next = TAILQ_NEXT(m, entry);
		if (m->fresh || now_ms < message_deadline(m))
			continue;
		lane_remove(m);
		message_advance(m, ARRIVAL_CLAIMED);
	}
}

void lanes_wake_all(struct lanes *lanes)
{
	struct lane *lane;
	LIST_FOREACH(lane, &lanes->all, of_all)
		outlet_wake(lane->key.outlet);
}

/* The store tells of every queue that is not empty, so another node has emptied this one. */
void lanes_forget_emptied(struct lanes *lanes)
{
	struct lane *lane;
	LIST_FOREACH(lane, &lanes->all, of_all) {
		const struct store *store = lane->key.account->core->store;
		if (lane->parked && store_shard_state(store, lane->key.shard) != STORE_AWAY &&
		    ++lane->unheard_ticks > UNHEARD_TICKS_MAX)
			lane->parked = lane->unheard_ticks = 0;
	}
}

void lanes_review(struct lanes *lanes, int64_t now_ms)
{
	struct lane *lane;
	LIST_FOREACH(lane, &lanes->all, of_all) {
		review(lane, now_ms);
		if (lane->quiet || lane->moving)
			lane_spill(lane);
		expire(lane, now_ms);
		lane_refill(lane);
	}
}
