/* Starts the core and the modules, and stops them in order. */
#include "gw/gateway.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/civil.h"
#include "base/clock.h"
#include "gw/billing/billing.h"
#include "gw/broadcast/broadcast.h"
#include "gw/channel/channels.h"
#include "gw/gates.h"
#include "gw/handset/downloads.h"
#include "gw/handset/handsets.h"
#include "gw/link/link.h"
#include "gw/net/http_client.h"
#include "gw/net/listener.h"
#include "gw/net/timer.h"
#include "gw/screen/screen.h"
#include "gw/sp/http/server.h"
#include "gw/sp/pap/server.h"
#include "gw/sp/servers.h"

enum {
	DRAIN_MS = 5000,
	SETTLE_MS = 3000,
	POLL_MS = 5,
};

static const struct module *const modules[] = {
	&screen_module, &links_module,	  &broadcasts_module, &sp_servers_module, &sp_http_module,
	&pushes_module, &handsets_module, &billing_module,    &channels_module,	  &downloads_module,
};

enum phase {
	PHASE_CONNECTING,
	PHASE_RUNNING,
	PHASE_DRAINING, /* peers get the answers that they are owed */
	PHASE_SETTLING, /* the last writes reach Redis */
};

struct gateway_run {
	enum phase phase;
	bool started[ARRAY_SIZE(modules)];
	int64_t deadline_ms;
	struct event *poll;
	struct why failure;
};

static bool all_drained(const struct gateway *gateway)
{
	for (size_t i = 0; i < ARRAY_SIZE(modules); i++) {
		if (gateway->run->started[i] && modules[i]->drained &&
		    !modules[i]->drained(gateway))
			return false;
	}
	return true;
}

static void on_poll(evutil_socket_t fd, short what, void *arg)
{
	struct gateway *gateway = arg;
	struct gateway_run *run = gateway->run;
	bool late = clock_steady_ms() >= run->deadline_ms;
	if (run->phase == PHASE_SETTLING && (nodes_leave(gateway->core->nodes) || late)) {
		event_base_loopbreak(gateway->base);
	} else if (run->phase == PHASE_DRAINING && (late || all_drained(gateway))) {
		for (size_t i = ARRAY_SIZE(modules); i-- > 0;) {
			if (run->started[i] && modules[i]->stop)
				modules[i]->stop(gateway);
		}
		run->phase = PHASE_SETTLING;
		run->deadline_ms = clock_steady_ms() + SETTLE_MS;
	}
}

void gateway_stop(struct gateway *gateway)
{
	struct gateway_run *run = gateway->run;
	if (run->phase > PHASE_RUNNING) {
		run->deadline_ms = 0;
		return;
	}
	run->phase = PHASE_DRAINING;
	run->deadline_ms = clock_steady_ms() + DRAIN_MS;
	gateway->ready = false;
	core_drain(gateway->core);
	for (size_t i = 0; i < ARRAY_SIZE(modules); i++) {
		if (run->started[i] && modules[i]->drain)
			modules[i]->drain(gateway);
	}
	event_add(run->poll, &(struct timeval){ .tv_usec = POLL_MS * 1000L });
}

void gateway_fail(struct gateway *gateway, const char *why)
{
	why_set(&gateway->run->failure, 0, "%s", why);
	gateway_stop(gateway);
}

static int check_fixed(const struct config *old, const struct config *next, struct why *why)
{
	const char *changed = NULL;
	if (strcmp(old->node.gateway_code, next->node.gateway_code) != 0)
		changed = "node.gateway_code";
	else if (strcmp(old->store.url, next->store.url) != 0)
		changed = "store.url";
	else if (strcmp(old->store.dir, next->store.dir) != 0)
		changed = "store.dir";
	else if (old->store.sync != next->store.sync)
		changed = "store.sync";
	return changed ? why_set(why, -EINVAL, "changing %s takes a restart", changed) : 0;
}

int gateway_check(struct gateway *gateway, const struct config *next, struct why *why)
{
	if (!gateway->ready && gateway->run->phase != PHASE_CONNECTING)
		return why_set(why, -EAGAIN, "the gateway is starting or stopping");
	int err = check_fixed(gateway->config, next, why);
	for (size_t i = 0; !err && gateway->ready && i < ARRAY_SIZE(modules); i++) {
		if (modules[i]->check)
			err = modules[i]->check(gateway, next, why);
	}
	return err ? err : gates_check(gateway->gates, next, why);
}

void gateway_set_process(const struct node_conf *node)
{
	civil_set_zone(node->time_zone);
	log_set_level(node->log_level);
	log_set_format(node->log_format);
}

int gateway_reload(struct gateway *gateway, const struct config *next, struct why *why)
{
	int err = gateway_check(gateway, next, why);
	if (err)
		return err;
	const struct config *old = gateway->config;
	gateway->config = config_ref(next);
	gateway_set_process(&next->node);
	core_reload(gateway->core, next);
	gates_reload(gateway->gates);
	for (size_t i = 0; gateway->ready && i < ARRAY_SIZE(modules); i++) {
		if (modules[i]->reload)
			modules[i]->reload(gateway, old);
	}
	config_free(old);
	return 0;
}

void gateway_open(struct gateway *gateway)
{
	if (gateway->run->phase != PHASE_CONNECTING)
		return;
	gateway->run->phase = PHASE_RUNNING;
	for (size_t i = 0; i < ARRAY_SIZE(modules); i++) {
		struct why why;
		if (modules[i]->prepare && modules[i]->prepare(gateway, &why)) {
			gateway_fail(gateway, why.text);
			return;
		}
	}
	nodes_join(gateway->core->nodes);
}

static void on_reached(void *arg)
{
	struct gateway *gateway = arg;
	if (gateway->before_open)
		gateway->before_open(gateway->before_open_arg);
	else
		gateway_open(gateway);
}

static bool has_neighbour(void *nodes)
{
	return nodes_have_neighbour(nodes);
}

static void on_loaded(void *arg)
{
	struct gateway *gateway = arg;
	struct gateway_run *run = gateway->run;
	if (run->phase != PHASE_RUNNING)
		return;
	listener_share_ports(has_neighbour, gateway->core->nodes);
	for (size_t i = 0; i < ARRAY_SIZE(modules); i++) {
		struct why why;
		run->started[i] = !modules[i]->start(gateway, &why);
		if (!run->started[i]) {
			gateway_fail(gateway, why.text);
			return;
		}
	}
	gateway->ready = true;
	log_info("ready, with gateway code %s", gateway->config->node.gateway_code);
	if (gateway->on_ready)
		gateway->on_ready();
}

/* Without a store no answer that is owed can be given, so there is nothing to drain. */
static void on_store_failed(void *arg, const char *why)
{
	struct gateway *gateway = arg;
	why_set(&gateway->run->failure, 0, "%s", why);
	event_base_loopbreak(gateway->base);
}

int gateway_new(struct gateway **out, struct event_base *base, const struct config *config,
		struct why *why)
{
	struct gateway *gateway = xmalloc(sizeof(*gateway));
	*gateway = (struct gateway){
		.base = base,
		.config = config_ref(config),
		.gates = gates_new(base, config),
		.http_client = http_client_new(base),
		.started_ms = clock_wall_ms(),
		.run = xcalloc(1, sizeof(*gateway->run)),
	};
	gateway->run->poll = xevent_new(base, -1, EV_PERSIST, on_poll, gateway);

	struct core_events events = { on_reached, on_loaded, on_store_failed, gateway };
	int err = core_new(&gateway->core, base, config, &events, why);
	if (err) {
		gateway_free(gateway);
		return err;
	}
	*out = gateway;
	return 0;
}

const char *gateway_failure(const struct gateway *gateway)
{
	return gateway->run->failure.text[0] ? gateway->run->failure.text : NULL;
}

bool gateway_should_restart(const struct gateway *gateway)
{
	return gateway->run->phase == PHASE_RUNNING && store_fenced(gateway->core->store);
}

bool gateway_settle(struct gateway *gateway)
{
	if (gateway->run->phase == PHASE_SETTLING && store_idle(gateway->core->store))
		return true;
	store_abandon(gateway->core->store);
	return false;
}

void gateway_free(struct gateway *gateway)
{
	if (!gateway)
		return;
	for (size_t i = ARRAY_SIZE(modules); gateway->core && i-- > 0;)
		modules[i]->free(gateway);
	http_client_free(gateway->http_client);
	core_free(gateway->core);
	gates_free(gateway->gates);
	event_free(gateway->run->poll);
	config_free(gateway->config);
	free(gateway->run);
	free(gateway);
}
