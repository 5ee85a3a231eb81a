/* The listeners of the binary SP protocols, as a module of the gateway. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/civil.h"
#include "base/decimal.h"
#include "gw/gates.h"
#include "gw/sp/cmpp/adapter.h"
#include "gw/sp/internal.h"
#include "gw/sp/sgip/adapter.h"
#include "gw/sp/sgip/return.h"
#include "gw/sp/smgp/adapter.h"
#include "gw/sp/smpp/adapter.h"

static const struct sp_protocol *const adapters[PROTOCOL_COUNT] = {
	[PROTOCOL_CMPP] = &cmpp_adapter,
	[PROTOCOL_SGIP] = &sgip_adapter,
	[PROTOCOL_SMGP] = &smgp_adapter,
	[PROTOCOL_SMPP] = &smpp_adapter,
};

static void on_entered(void *user, const struct listen_conf *conf, struct transport transport)
{
	int timeout_ms = conf->login_timeout_seconds * 1000;

	/* Finds dead peers among those that are never probed. */
	setsockopt(transport.fd, SOL_SOCKET, SO_KEEPALIVE, &(int){ 1 }, sizeof(int));
	struct session *session =
		session_new(user, adapters[conf->protocol], transport, false, timeout_ms);
	conn_set_pdu_timeout(session->conn, timeout_ms);
	cap_admit(session);
}

static int start(struct gateway *gateway, struct why *why)
{
	struct sp_servers *servers = xcalloc(1, sizeof(*servers));
	gateway->sp_servers = servers;
	servers->gateway = gateway;
	servers->core = gateway->core;
	servers->gateway_code = (uint32_t)strtoul(gateway->config->node.gateway_code, NULL, 10);
	TAILQ_INIT(&servers->sessions);
	cap_listen(servers);
	for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++) {
		int err = adapters[protocol]
				  ? gates_serve(gateway->gates, protocol, on_entered, servers, why)
				  : 0;
		if (err)
			return err;
	}
	servers->sgip_returns = sgip_returns_new(servers);
	return 0;
}

static void reload(struct gateway *gateway, const struct config *old)
{
	struct sp_servers *servers = gateway->sp_servers;
	struct session *session;
	TAILQ_FOREACH(session, &servers->sessions, entry)
		session_reload(session, old);
	sgip_returns_reload(servers->sgip_returns, old);
}

static void stop_connecting(struct sp_servers *servers)
{
	sgip_returns_stop(servers->sgip_returns);
	for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++) {
		if (adapters[protocol])
			gates_close(servers->gateway->gates, protocol);
	}
}

/* fn may free the session that it is given. */
static void each_session(struct sp_servers *servers, void (*fn)(struct session *session))
{
	for (struct session *session = TAILQ_FIRST(&servers->sessions), *next; session;
	     session = next) {
		next = TAILQ_NEXT(session, entry);
		fn(session);
	}
}

static void free_tenants(const struct core *core)
{
	struct account *account;
	for (size_t i = 0; (account = core_known_account(core, i)); i++) {
		struct tenant *tenant = account->slots[SLOT_SESSIONS];
		if (tenant && tenant->hold_timer)
			event_free(tenant->hold_timer);
		free(tenant);
		account->slots[SLOT_SESSIONS] = NULL;
	}
}

static void drain(struct gateway *gateway)
{
	stop_connecting(gateway->sp_servers);
	each_session(gateway->sp_servers, session_drain);
}

static bool drained(const struct gateway *gateway)
{
	return TAILQ_EMPTY(&gateway->sp_servers->sessions);
}

static void abort_session(struct session *session)
{
	session_abort(session, "the gateway is stopping");
}

static void stop(struct gateway *gateway)
{
	stop_connecting(gateway->sp_servers);
	each_session(gateway->sp_servers, abort_session);
}

static void release(struct gateway *gateway)
{
	struct sp_servers *servers = gateway->sp_servers;
	if (!servers)
		return;
	stop(gateway);
	each_session(servers, session_free);
	sgip_returns_free(servers->sgip_returns);
	free(servers->sgip_recent);
	free(servers->smgp_deliver_ids);
	free_tenants(servers->core);
	free(servers);
	gateway->sp_servers = NULL;
}

const struct module sp_servers_module = {
	.start = start,
	.reload = reload,
	.drain = drain,
	.drained = drained,
	.stop = stop,
	.free = release,
};

struct sp_stats sp_servers_stats(const struct sp_servers *servers)
{
	return servers ? servers->stats : (struct sp_stats){ 0 };
}

static json_t *describe(const struct session *session)
{
	char since[CIVIL_TEXT_SIZE], version[24], id[DECIMAL_SIZE];
	snprintf(version, sizeof(version), "%u.%u", session->version >> 4, session->version & 0xF);
	return json_pack("{ss ss ss ss ss ss sb ss si si sI sI sI}", "id",
			 decimal_format(id, session->id), "protocol",
			 protocol_name(session->protocol->protocol), "version", version, "account",
			 session->account->name, "peer", session->peer, "mode",
			 session_mode_name(session->modes), "dialled", session->dialled, "since",
			 civil_format_local(since, session->opened_ms), "pending", session->pending,
			 "delivering", delivery_count(session), "submitted",
			 (json_int_t)session->submitted, "refused", (json_int_t)session->refused,
			 "delivered", (json_int_t)session->delivered);
}

json_t *sp_servers_sessions(const struct sp_servers *servers)
{
	json_t *list = json_array();
	if (!servers)
		return list;
	const struct session *session;
	TAILQ_FOREACH(session, &servers->sessions, entry) {
		if (session->state == SESSION_OPEN)
			json_array_append_new(list, describe(session));
	}
	return list;
}

int sp_servers_drop(struct sp_servers *servers, uint64_t id, const char **account)
{
	if (!servers)
		return -ENOENT;
	struct session *session;
	TAILQ_FOREACH(session, &servers->sessions, entry) {
		if (session->id == id && session->state == SESSION_OPEN) {
			*account = session->account->name;
			session_oust(session, "an operator dropped it");
			return 0;
		}
	}
	return -ENOENT;
}

json_t *sp_servers_sgip_returns(const struct sp_servers *servers)
{
	return sgip_returns_status(servers ? servers->sgip_returns : NULL);
}
