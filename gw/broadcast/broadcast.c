/* The broadcast module of a running gateway. */
#include <errno.h>
#include <libxml/parser.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/broadcast/internal.h"
#include "gw/store/idempotency.h"

enum {
	LOOKS_MAX = 16
};

static void resume(struct item *item)
{
	broadcast_step(broadcast_of(item));
}

const struct item_type broadcast_item_type = {
	.code = ITEM_BROADCAST,
	.version = BROADCAST_RECORD_VERSION,
	.encode = broadcast_encode,
	.decode = broadcast_decode,
	.resume = resume,
	.free = broadcast_free,
};

void broadcast_read(struct broadcasts *broadcasts, uint64_t id, item_read_fn *fn, void *arg)
{
	item_read(broadcasts->store, BROADCAST_SHARD, &broadcast_item_type, id, fn, arg);
}

void broadcast_list(struct broadcasts *broadcasts, enum broadcast_state state,
		    const struct broadcast_mark *after, size_t limit, store_list_fn *fn, void *arg)
{
	const char *list = state == BROADCAST_STATES ? LIST_ALL : broadcast_state_names[state];
	store_broadcast_list(broadcasts->store, list, after, limit, fn, arg);
}

struct idempotency *broadcasts_idempotency(const struct broadcasts *broadcasts)
{
	return broadcasts->idempotency;
}

int broadcasts_look(struct broadcasts *broadcasts, struct why *why)
{
	if (++broadcasts->looks <= LOOKS_MAX)
		return 0;
	return why_set(why, -EAGAIN, "too many previews are being made");
}

struct cbc *broadcasts_cbc(struct broadcasts *broadcasts, const char *name)
{
	struct cbc *cbc;
	LIST_FOREACH(cbc, &broadcasts->cbcs, entry)
		if (!strcmp(cbc->name, name))
			return cbc;
	cbc = cbc_new(broadcasts->gateway->base, broadcasts->gateway->http_client, name);
	LIST_INSERT_HEAD(&broadcasts->cbcs, cbc, entry);
	return cbc;
}

/* True if a CBC is new. */
static bool follow_config(struct broadcasts *broadcasts)
{
	const struct config *config = broadcasts->gateway->config;
	struct cbc *cbc;
	bool added = false;
	for (size_t i = 0; i < config->link_count; i++)
		if (config->links[i].type == LINK_TYPE_CBC)
			added |= !broadcasts_cbc(broadcasts, config->links[i].name)->conf;
	LIST_FOREACH(cbc, &broadcasts->cbcs, entry)
		cbc_configure(cbc, config);
	return added;
}

struct link_health broadcasts_link_health(const struct gateway *gateway,
					  const struct link_conf *conf)
{
	return cbc_health(broadcasts_cbc(gateway->broadcasts, conf->name));
}

uint64_t broadcasts_entered(const struct gateway *gateway, enum broadcast_state state)
{
	return gateway->broadcasts->entered[state];
}

static int module_prepare(struct gateway *gateway, struct why *why)
{
	const struct config *config = gateway->config;
	struct broadcasts *broadcasts = xcalloc(1, sizeof(*broadcasts));
	gateway->broadcasts = broadcasts;
	broadcasts->gateway = gateway;
	broadcasts->store = gateway->core->store;
	broadcasts->idempotency = idempotency_new(broadcasts->store);
	broadcasts->node = (uint32_t)strtoul(config->node.gateway_code, NULL, 10);
	TAILQ_INIT(&broadcasts->jobs);
	item_register(broadcasts->store, &broadcast_item_type, broadcasts);
	broadcasts_hook_intake(broadcasts);
	xmlInitParser(); /* before any thread of ours parses */
	return 0;
}

/* A CBC that is new gets what is on the air. */
static void module_reload(struct gateway *gateway, const struct config *old)
{
	if (follow_config(gateway->broadcasts))
		broadcasts_step_all(gateway->broadcasts, broadcast_state_names[BROADCAST_ACTIVE]);
}

/* Its requests will never be answered. */
static void on_node(void *broadcasts, enum node_event event, const struct node *node)
{
	if (event == NODE_WENT)
		broadcasts_step_all(broadcasts, LIST_SENDING);
}

static int module_start(struct gateway *gateway, struct why *why)
{
	module_reload(gateway, NULL);
	broadcasts_step_all(gateway->broadcasts, LIST_SENDING);
	nodes_watch(gateway->core->nodes, on_node, gateway->broadcasts);
	broadcasts_serve_sps(gateway->broadcasts);
	return 0;
}

static void module_drain(struct gateway *gateway)
{
	gateway->broadcasts->draining = true;
}

static bool module_drained(const struct gateway *gateway)
{
	return LIST_EMPTY(&gateway->broadcasts->tasks);
}

static void module_stop(struct gateway *gateway)
{
	gateway->broadcasts->draining = true;
	broadcasts_leave_sps(gateway->broadcasts);
}

static void module_free(struct gateway *gateway)
{
	struct broadcasts *broadcasts = gateway->broadcasts;
	if (!broadcasts)
		return;
	task_discard_all(broadcasts);
	for (struct cbc *cbc = LIST_FIRST(&broadcasts->cbcs), *next; cbc; cbc = next) {
		next = LIST_NEXT(cbc, entry);
		cbc_free(cbc);
	}
	idempotency_free(broadcasts->idempotency);
	free(broadcasts);
	gateway->broadcasts = NULL;
}

const struct module broadcasts_module = {
	.prepare = module_prepare,
	.start = module_start,
	.reload = module_reload,
	.drain = module_drain,
	.drained = module_drained,
	.stop = module_stop,
	.free = module_free,
};
