/* Sets the core up, joins it to the store, and gives out ids. */
#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/civil.h"
#include "base/clock.h"
#include "gw/core/dispatch.h"
#include "gw/core/internal.h"

enum {
	TICK_MS = 500,
};

static uint64_t local_seconds(void)
{
	int64_t now_ms = clock_wall_ms();
	return (uint64_t)(now_ms / 1000 + civil_offset(now_ms));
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
	core->events.loaded(core->events.arg);
}

static void on_depth(void *arg, struct bytes queue, uint64_t count)
{
	lanes_take_depth(arg, queue, count);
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
	lanes_expire(core->lanes, now_ms);
	awaiting_expire(core->awaiting, now_ms);
}

static void set_up_trunk(struct core *core, const struct link_conf *conf)
{
	static const enum sms_long_form long_forms[] = {
		[LINK_LONG_UDH] = SMS_LONG_UDH,
		[LINK_LONG_SAR] = SMS_LONG_SAR,
		[LINK_LONG_PAYLOAD] = SMS_LONG_PAYLOAD,
	};
	struct trunk *trunk = core_trunk(core, conf);
	trunk_init(trunk, core, conf->name);
	if (conf->type == LINK_TYPE_CBC)
		return;
	trunk->conf = conf;
	trunk->profile = (struct sms_profile){
		.alphabet = conf->alphabet,
		.long_form = long_forms[conf->long_messages],
		.wide_reference = conf->reference_bits == 16,
	};
	trunk->outlet.max_unconfirmed =
		(unsigned)(DISPATCH_UNCONFIRMED_WINDOWS * conf->window * conf->connections);
}

int core_new(struct core **out, struct event_base *base, const struct config *config,
	     const struct core_events *events, struct why *why)
{
	struct core *core = xmalloc(sizeof(*core));
	*core = (struct core){
		.base = base,
		.config = config,
		.events = *events,
		.accounts = xcalloc(config->account_count, sizeof(*core->accounts)),
		.trunks = xcalloc(config->link_count, sizeof(*core->trunks)),
		.former = former_new(),
		.next_reference = (uint16_t)arc4random(),
		.tick = event_new(base, -1, EV_PERSIST, on_tick, core),
	};
	core->lanes = lanes_new(core);
	core->awaiting = awaiting_new(core);
	for (size_t i = 0; i < config->account_count; i++) {
		account_init(&core->accounts[i], core, config->accounts[i].name);
		core->accounts[i].conf = &config->accounts[i];
	}
	for (size_t i = 0; i < config->link_count; i++)
		set_up_trunk(core, &config->links[i]);
	trunk_init(&core->broadcasts, core, "");

	struct store_events store_events = { on_opened, on_loaded, on_depth, on_failed, core };
	int err = store_new(&core->store, base, config, &store_events, why);
	if (err) {
		core_free(core);
		return err;
	}
	item_register(core->store, &message_type, core);
	item_register(core->store, &stray_type, core);
	event_add(core->tick, &(struct timeval){ .tv_usec = TICK_MS * 1000L });
	*out = core;
	return 0;
}

void core_free(struct core *core)
{
	if (!core)
		return;
	store_free(core->store);
	event_free(core->tick);
	awaiting_free(core->awaiting);
	lanes_free(core->lanes);
	former_free(core->former);
	free(core->accounts);
	free(core->trunks);
	free(core);
}

void core_drain(struct core *core)
{
	core->draining = true;
	event_del(core->tick);
	store_drain(core->store);
}

bool core_available(const struct core *core, struct why *why)
{
	if (core->draining)
		return !why_set(why, -EAGAIN, "the gateway is stopping");
	if (store_state(core->store) != STORE_UP)
		return !why_set(why, -EAGAIN, "%s", store_reason(core->store));
	return true;
}
