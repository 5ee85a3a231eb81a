/* Lists, reads and sweeps the lanes for ops. */
#include "gw/core/backlog.h"

#include <errno.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/vector.h"
#include "gw/core/lane.h"

enum {
	PEEK_MAX = 1000,
};

struct peek {
	VECTOR(uint64_t) ids;
	size_t owed;
	int err;
	backlog_ids_fn *fn;
	void *arg;
};

static struct backlog describe(const struct lane *lane)
{
	const struct account *account = lane->key.account;
	const struct outlet *outlet = lane->key.outlet;
	const struct message *first = TAILQ_FIRST(&lane->messages);
	struct backlog backlog = {
		.kind = outlet->trunk ? BACKLOG_LINK : BACKLOG_INBOUND,
		.account = account,
		.trunk = outlet->trunk,
		.route = lane->key.route ? lane->key.route : "",
		.priority = lane->key.priority,
		.depth = lane->count + lane->parked,
		.oldest_ms = first ? lane_order(first) : lane->parked_since_ms,
		.quiet = lane->quiet,
	};
	if (!outlet->trunk && outlet != &account->inbound) {
		backlog.kind = BACKLOG_REPORTS;
		backlog.protocol = (enum protocol)(outlet - account->reports);
	}
	return backlog;
}

void backlog_list(struct core *core, void (*fn)(void *arg, const struct backlog *backlog),
		  void *arg)
{
	const struct lane *lane;
	LIST_FOREACH(lane, &core->lanes->all, of_all) {
		struct backlog backlog = describe(lane);
		if (backlog.depth)
			fn(arg, &backlog);
	}
}

static bool matches(const struct lane *lane, const struct backlog_filter *filter)
{
	const struct trunk *trunk = lane->key.outlet->trunk;
	return trunk && trunk != &trunk->core->broadcasts &&
	       (!filter->trunk || filter->trunk == trunk) &&
	       (!filter->account || filter->account == lane->key.account) &&
	       (filter->priority < 0 || (unsigned)filter->priority == lane->key.priority);
}

static void on_peeked(void *arg, const uint64_t *ids, size_t count, int err)
{
	struct peek *peek = arg;
	for (size_t i = 0; i < count; i++)
		VECTOR_ADD(&peek->ids, ids[i]);
	peek->err = err ? err : peek->err;
	if (--peek->owed)
		return;
	peek->fn(peek->arg, peek->ids.items, peek->err ? 0 : peek->ids.count, peek->err);
	free(peek->ids.items);
	free(peek);
}

static void on_turn(const struct completion *done, int err)
{
	on_peeked(done->owner, NULL, 0, err ? -EIO : 0);
}

void backlog_peek(struct core *core, const struct backlog_filter *filter, size_t limit,
		  backlog_ids_fn *fn, void *arg)
{
	struct peek *peek = xmalloc(sizeof(*peek));
	*peek = (struct peek){ .fn = fn, .arg = arg };
	size_t room = MIN(limit, PEEK_MAX);
	const struct lane *lane;
	LIST_FOREACH(lane, &core->lanes->all, of_all) {
		if (!matches(lane, filter))
			continue;
		const struct message *m = TAILQ_FIRST(&lane->messages);
		for (; m && room; m = TAILQ_NEXT(m, entry), room--)
			VECTOR_ADD(&peek->ids, m->item.id);
		size_t parked = (size_t)MIN(lane->parked, room);
		if (!parked)
			continue;
		room -= parked;
		peek->owed++;
		item_peek(core->store, lane->key.shard, lane->queue, parked, on_peeked, peek);
	}
	/* The answer always comes from the loop. */
	if (!peek->owed) {
		peek->owed++;
		store_then(core->store, 0, (struct completion){ .fn = on_turn, .owner = peek });
	}
}

static bool stays(const struct message *message, const struct trunk *to)
{
	bool to_sms = to && to->conf && to->conf->type != LINK_TYPE_SIP;
	return message->sent_ms || (to_sms && message->bearer == BEARER_SIP_ONLY);
}

bool backlog_sweep_one(struct lane *lane, struct message *message)
{
	if (stays(message, lane->sweep_to)) {
		/* To the end of the queue, or the sweep would meet it again and again. */
		message->not_before_ms = lane->sweep_until_ms + 1;
		return false;
	}
	if (!lane->sweep_to) {
		message_finish(message, &(struct outcome){ .status = CDR_CANCELLED });
		return true;
	}
	route_forward(message, lane->sweep_to);
	return true;
}

/* One that does not suit the other link comes back at the tail, and must not be met again. */
static void sweep_memory(struct lane *lane)
{
	struct message *next = TAILQ_FIRST(&lane->messages);
	for (size_t left = lane->count; left && next; left--) {
		struct message *message = next;
		next = TAILQ_NEXT(message, entry);
		if (message->fresh || stays(message, lane->sweep_to))
			continue;
		lane_remove(message);
		backlog_sweep_one(lane, message);
	}
}

uint64_t backlog_sweep(struct core *core, const struct backlog_filter *filter, struct trunk *to)
{
	uint64_t total = 0;
	struct lane *lane;
	LIST_FOREACH(lane, &core->lanes->all, of_all) {
		if (!matches(lane, filter) || lane->key.outlet->trunk == to)
			continue;
		total += lane->count + lane->parked;
		lane->sweep_to = to;
		lane->sweep_until_ms = clock_wall_ms();
		lane->sweep_left = lane->parked;
		sweep_memory(lane);
		lane_refill(lane);
	}
	return total;
}
