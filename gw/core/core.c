/* Sets the core up, joins it to the store, and gives out ids. */
#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/civil.h"
#include "base/clock.h"

#include "gw/core/internal.h"

enum {
	TICK_MS = 500,
};

static uint64_t local_seconds(void)
{
	int64_t now_ms = clock_wall_ms();
	return (uint64_t)(now_ms / 1000 + civil_offset(now_ms));
}

uint32_t core_day(int64_t ms)
{
	static int64_t known_second = -1;
	static uint32_t known_day;
	if (ms / 1000 != known_second) {
		struct civil day = civil_local(ms);
		known_day = (uint32_t)(day.year * 10000 + day.month * 100 + day.day);
		known_second = ms / 1000;
	}
	return known_day;
}

uint64_t core_take_ids(struct core *core, uint32_t count)
{
	uint64_t id = ids_take(&core->ids, local_seconds(), count);
	store_raise_mark(core->store, STORE_MARK_IDS, core->ids.second);
	return id;
}

uint64_t core_take_minute_ids(struct core *core, uint32_t count)
{
	uint64_t id = minute_ids_take(&core->minute_ids, local_seconds(), count);
	if (core->minute_ids.mark > store_mark(core->store, STORE_MARK_MINUTE_IDS)) {
		store_raise_mark(core->store, STORE_MARK_MINUTE_IDS, core->minute_ids.mark);
		store_save_marks(core->store);
	}
	return id;
}

static void on_reached(void *arg)
{
	struct core *core = arg;
	core->events.reached(core->events.arg);
}

static void on_opened(void *arg)
{
	struct core *core = arg;
	uint32_t gateway = (uint32_t)strtoul(core->config->node.gateway_code, NULL, 10);
	ids_init(&core->ids, gateway, store_mark(core->store, STORE_MARK_IDS));
	minute_ids_init(&core->minute_ids, local_seconds(),
			store_mark(core->store, STORE_MARK_MINUTE_IDS));
}

static void on_loaded(void *arg)
{
	struct core *core = arg;
	core->loaded = true;
	for (size_t i = 0; i < core->config->link_count; i++)
		core->trunk_table[i]->outlet.idle_since_ms = clock_steady_ms();
	core->events.loaded(core->events.arg);
}

static void on_depth(void *arg, const struct store_depth *depth)
{
	lanes_take_depth(arg, depth);
}

static void on_failed(void *arg, const char *why)
{
	struct core *core = arg;
	core->events.failed(core->events.arg, why);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct core *core = arg;
	int64_t now_ms = clock_wall_ms();
	if (core_may_act(core))
		lanes_forget_emptied(core->lanes);
	lanes_review(core->lanes, now_ms);
	awaiting_expire(core->awaiting, now_ms);
	core->accepted = 0;
	for (size_t i = 0; i < PROTOCOL_COUNT; i++)
		core->accepted += core->stats.accepted[i];
}

int core_new(struct core **out, struct event_base *base, const struct config *config,
	     const struct core_events *events, struct why *why)
{
	struct core *core = xmalloc(sizeof(*core));
	*core = (struct core){
		.base = base,
		.config = config,
		.events = *events,
		.registry = registry_new(),
		.next_reference = (uint16_t)arc4random(),
		.tick = event_new(base, -1, EV_PERSIST, on_tick, core),
	};
	core->lanes = lanes_new(core);
	core->awaiting = awaiting_new(core);
	brake_init(core);
	core->broadcasts = (struct trunk){ .core = core, .name = "" };
	outlet_init(&core->broadcasts.outlet, core);
	core->broadcasts.outlet.trunk = &core->broadcasts;

	struct store_events store_events = { on_reached, on_opened, on_loaded,
					     on_depth,	 on_failed, core };
	int err = store_new(&core->store, base, config, &store_events, why);
	if (err) {
		core_free(core);
		return err;
	}
	core->nodes = nodes_new(core->store, &core->accepted);
	core->notes = notes_new(core->nodes);
	others_listen(core);
	core->transit = core_account_named(core, bytes_of_string(""));
	registry_configure(core);
	item_register(core->store, &message_type, core);
	item_register(core->store, &stray_type, core);
	event_add(core->tick, &(struct timeval){ .tv_usec = TICK_MS * 1000L });
	*out = core;
	return 0;
}

void core_reload(struct core *core, const struct config *config)
{
	core->config = config;
	store_set_config(core->store, config);
	registry_configure(core);
	lanes_review(core->lanes, clock_wall_ms());
}

void core_free(struct core *core)
{
	if (!core)
		return;
	store_free(core->store);
	notes_free(core->notes);
	nodes_free(core->nodes);
	event_free(core->tick);
	brake_free(core);
	awaiting_free(core->awaiting);
	lanes_free(core->lanes);
	registry_free(core->registry);
	free(core->account_table);
	free(core->trunk_table);
	free(core);
}

void core_drain(struct core *core)
{
	core->draining = true;
	event_del(core->tick);
	store_drain(core->store);
	nodes_drain(core->nodes);
}

static bool takes_work(const struct core *core, enum store_state state, bool when_full,
		       struct why *why)
{
	if (core->draining)
		why_set(why, 0, "the gateway is stopping");
	else if (state != STORE_UP)
		why_set(why, 0, "%s", store_reason(core->store));
	return !core->draining && (state == STORE_UP || (when_full && state == STORE_FULL));
}

bool core_available(const struct core *core, struct why *why)
{
	return takes_work(core, store_state(core->store), false, why);
}

bool account_takes_broadcasts(const struct account *account, struct why *why)
{
	return takes_work(account->core, account_store_state(account), true, why);
}

bool account_available(const struct account *account, struct why *why)
{
	return takes_work(account->core, account_store_state(account), false, why);
}

bool core_serves_some(const struct core *core)
{
	for (unsigned shard = 0; shard < STORE_SHARDS; shard++) {
		if (takes_work(core, store_shard_state(core->store, shard), false, NULL))
			return true;
	}
	return false;
}
