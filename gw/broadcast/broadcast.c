/* The broadcast module of a running gateway. */
#include <libxml/parser.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/broadcast/cell_file.h"
#include "gw/broadcast/internal.h"
#include "gw/store/idempotency.h"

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

struct link_health broadcasts_link_health(const struct gateway *gateway,
					  const struct link_conf *conf)
{
	return cbc_health(&gateway->broadcasts->cbcs[conf - gateway->config->links]);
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
	broadcasts->config = config;
	broadcasts->store = gateway->core->store;
	broadcasts->idempotency = idempotency_new(broadcasts->store);
	broadcasts->node = (uint32_t)strtoul(config->node.gateway_code, NULL, 10);
	TAILQ_INIT(&broadcasts->jobs);
	item_register(broadcasts->store, &broadcast_item_type, broadcasts);
	broadcasts_hook_intake(broadcasts);
	xmlInitParser(); /* before any thread of ours parses */

	/* Stored broadcasts are resumed before the modules start, and need their links then. */
	broadcasts->cbcs = xcalloc(config->link_count + 1, sizeof(*broadcasts->cbcs));
	for (size_t i = 0; i < config->link_count; i++)
		if (config->links[i].type == LINK_TYPE_CBC)
			cbc_open(&broadcasts->cbcs[i], gateway->base, gateway->http_client,
				 &config->links[i], config->node.gateway_code);
	if (!config->broadcast.cell_table)
		return 0;
	int err = cell_table_load(&broadcasts->sites, config->broadcast.cell_table, why);
	if (!err)
		log_info("the cell table has %zu cells", broadcasts->sites.count);
	return err;
}

static int module_start(struct gateway *gateway, struct why *why)
{
	broadcasts_recover(gateway->broadcasts);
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
	for (size_t i = 0; i < broadcasts->config->link_count; i++)
		cbc_close(&broadcasts->cbcs[i]);
	idempotency_free(broadcasts->idempotency);
	free(broadcasts->cbcs);
	free(broadcasts->sites.items);
	free(broadcasts);
	gateway->broadcasts = NULL;
}

const struct module broadcasts_module = {
	module_prepare, module_start, module_drain, module_drained, module_stop, module_free,
};
