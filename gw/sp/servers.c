/* The listeners of the binary SP protocols, as a module of the gateway. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/civil.h"
#include "base/decimal.h"
#include "gw/net/listener.h"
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

struct sp_listener {
	struct sp_servers *servers;
	const struct listen_conf *conf;
	struct listener *listener;
};

static void on_accepted(void *user, int fd, const struct address *peer)
{
	struct sp_listener *listener = user;
	int timeout_ms = listener->conf->login_timeout_seconds * 1000;

	/* Finds dead peers among those that are never probed. */
	setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &(int){ 1 }, sizeof(int));
	struct session *session = session_new(listener->servers, adapters[listener->conf->protocol],
					      fd, false, timeout_ms);
	conn_set_pdu_timeout(session->conn, timeout_ms);
}

static int start(struct gateway *gateway, struct why *why)
{
	const struct config *config = gateway->config;
	struct sp_servers *servers = xcalloc(1, sizeof(*servers));
	gateway->sp_servers = servers;
	servers->gateway = gateway;
	servers->core = gateway->core;
	servers->gateway_code = (uint32_t)strtoul(config->node.gateway_code, NULL, 10);
	servers->listeners = xcalloc(config->listen_count + 1, sizeof(*servers->listeners));
	servers->connections = xcalloc(config->account_count + 1, sizeof(*servers->connections));
	TAILQ_INIT(&servers->strangers);
	TAILQ_INIT(&servers->sessions);

	for (size_t i = 0; i < config->listen_count; i++) {
		const struct listen_conf *conf = &config->listens[i];
		struct sp_listener *listener = &servers->listeners[i];
		if (!adapters[conf->protocol])
			continue;
		*listener = (struct sp_listener){ .servers = servers, .conf = conf };
		int err = listener_new(&listener->listener, gateway->base, conf->address,
				       on_accepted, listener, why);
		if (err)
			return err;
		char address[ADDRESS_TEXT_SIZE];
		log_info("listening for %s on %s", protocol_name(conf->protocol),
			 address_format(listener_address(listener->listener), address));
	}
	servers->sgip_returns = sgip_returns_new(servers);
	return 0;
}

static void stop_connecting(struct sp_servers *servers)
{
	sgip_returns_stop(servers->sgip_returns);
	for (size_t i = 0; i < servers->core->config->listen_count; i++) {
		listener_free(servers->listeners[i].listener);
		servers->listeners[i].listener = NULL;
	}
}

/* fn may free the session that it is given, or move it from the strangers to the others. */
static void each_session(struct sp_servers *servers, void (*fn)(struct session *session))
{
	struct session_list *lists[] = { &servers->strangers, &servers->sessions };
	for (size_t i = 0; i < ARRAY_SIZE(lists); i++) {
		for (struct session *session = TAILQ_FIRST(lists[i]), *next; session;
		     session = next) {
			next = TAILQ_NEXT(session, entry);
			fn(session);
		}
	}
}

static void drain(struct gateway *gateway)
{
	if (!gateway->sp_servers)
		return;
	stop_connecting(gateway->sp_servers);
	each_session(gateway->sp_servers, session_drain);
}

static bool drained(const struct gateway *gateway)
{
	return !gateway->sp_servers || TAILQ_EMPTY(&gateway->sp_servers->sessions);
}

static void abort_session(struct session *session)
{
	session_abort(session, "the gateway is stopping");
}

static void stop(struct gateway *gateway)
{
	if (!gateway->sp_servers)
		return;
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
	free(servers->listeners);
	free(servers->connections);
	free(servers);
	gateway->sp_servers = NULL;
}

const struct module sp_servers_module = {
	.start = start,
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
