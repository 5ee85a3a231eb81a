/* The management server. */
#include "mgmt/api/api.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "gw/gates.h"
#include "gw/net/timer.h"
#include "gw/store/idempotency.h"
#include "mgmt/api/private.h"

enum {
	/* Room for the largest CAP alerts. */
	BODY_BYTES_MAX = 8 << 20,
	CONNECTIONS_MAX = 128,
	TICK_MS = 200,
};

void *api_handler_arg(struct api *api, const struct api_routes *table)
{
	return table->wants_api ? (void *)api : (void *)api->gateway;
}

static void on_tick(evutil_socket_t fd, short what, void *user)
{
	struct api *api = user;
	setup_watch(api);
	captures_watch(api);
	timer_start(api->tick, TICK_MS);
}

static void on_entered(void *user, const struct listen_conf *conf, struct transport transport)
{
	struct api *api = user;
	http_server_adopt(api->server, transport);
}

int api_new(struct api **out, struct gateway *gateway, struct why *why)
{
	struct api *api = xcalloc(1, sizeof(*api));
	api->gateway = gateway;
	api->keys = idempotency_new(gateway->core->store);
	TAILQ_INIT(&api->password_jobs);
	TAILQ_INIT(&api->recordings);
	api->tick = timer_new(gateway->base, on_tick, api);
	timer_start(api->tick, TICK_MS);

	struct http_server_options options = {
		.guard = access_guard,
		.user = api,
		.max_body_bytes = BODY_BYTES_MAX,
		.max_connections = CONNECTIONS_MAX,
	};
	int err = http_server_new(&api->server, gateway->base, &options, why);
	for (const struct api_routes *const *table = api_tables; !err && *table; table++)
		http_server_route(api->server, (*table)->rows, (*table)->count,
				  api_handler_arg(api, *table));
	if (!err)
		err = gates_serve(gateway->gates, PROTOCOL_MGMT, on_entered, api, why);
	if (err) {
		api_free(api);
		return err;
	}
	*out = api;
	return 0;
}

void api_free(struct api *api)
{
	if (!api)
		return;
	gates_close(api->gateway->gates, PROTOCOL_MGMT);
	passwords_free(api);
	captures_free(api);
	setup_free(api);
	http_server_free(api->server);
	idempotency_free(api->keys);
	event_free(api->tick);
	free(api);
}
