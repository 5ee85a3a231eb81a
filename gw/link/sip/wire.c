/* The way to the core: finding it, keeping it, and knowing its addresses. */
#include <errno.h>
#include <stdio.h>

#include "base/alloc.h"
#include "gw/gates.h"
#include "gw/link/sip/wire_private.h"
#include "gw/net/datagram.h"
#include "gw/net/dial.h"
#include "gw/net/timer.h"

enum {
	DIAL_MS = 10000,
	STRANGERS_MAX = 64,
	CONNECTIONS_MAX = 1024,
};

static const struct link_conf *conf_of(const struct sip_wire *wire)
{
	return wire->sip->link.conf;
}

bool sip_same_host(const struct address *a, const struct address *b)
{
	if (a->sa.sa_family != b->sa.sa_family)
		return false;
	return a->sa.sa_family == AF_INET ? a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr
					  : IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr);
}

bool sip_wire_trusts(const struct sip_wire *wire, const struct address *address)
{
	const struct ip_list *trusted = &conf_of(wire)->trusted;
	for (size_t i = 0; i < wire->addresses.count; i++)
		if (sip_same_host(&wire->addresses.items[i], address))
			return true;
	return trusted->count && ip_list_allows(trusted, &address->sa);
}

static bool is_wildcard(const struct address *address)
{
	return sip_same_host(address, &(struct address){ .v6.sin6_family = address->sa.sa_family });
}

/* A listener on all addresses is reached at the one by which we reach the core. */
static void name_ourselves(struct sip_wire *wire)
{
	static const char *const parameters[] = { "", ";transport=tcp", ";transport=tls" };
	struct sip_link *sip = wire->sip;
	struct endpoint ours = { .port = address_port(&wire->local) };
	struct address local = wire->local;
	char core[ADDRESS_TEXT_SIZE];
	if (is_wildcard(&local) && wire->core.sa.sa_family)
		datagram_source(&local, address_format(&wire->core, core), NULL);
	datagram_host(&local, ours.host);
	if (conf_of(wire)->public_address)
		endpoint_parse(&ours, conf_of(wire)->public_address, NULL);
	bytes_to_string(sip->host, sizeof(sip->host), bytes_of_string(ours.host));
	snprintf(sip->sent_by, sizeof(sip->sent_by), strchr(ours.host, ':') ? "[%s]:%u" : "%s:%u",
		 ours.host, ours.port);
	snprintf(sip->contact, sizeof(sip->contact), "sip:%s%s", sip->sent_by,
		 parameters[conf_of(wire)->transport]);
}

void sip_wire_fail(struct sip_wire *wire, const char *reason)
{
	const struct link_conf *conf = conf_of(wire);
	if (wire->dialled)
		sip_connection_close(wire->dialled, reason);
	wire->dialled = NULL;
	wire->ready = false;
	wire->turn++;
	timer_start(wire->timer, link_reconnect_ms(conf, ++wire->failures));
	wire->ops->lost(wire->sip, reason);
}

void sip_wire_confirm(struct sip_wire *wire)
{
	wire->failures = 0;
}

static void become_ready(struct sip_wire *wire)
{
	wire->ready = true;
	name_ourselves(wire);
	wire->ops->ready(wire->sip);
}

static void on_dialled(void *user, const struct transport *transport, const char *error)
{
	struct sip_wire *wire = user;
	wire->dial = NULL;
	if (!transport) {
		sip_wire_fail(wire, error);
		return;
	}
	wire->core = transport->peer;
	wire->dialled = sip_connection_new(wire, *transport);
	become_ready(wire);
}

static void dial_core(struct sip_wire *wire)
{
	const struct link_conf *conf = conf_of(wire);
	struct tls_options tls = link_tls_options(conf);
	wire->dial = dial_transport(wire->sip->link.gateway->base, conf->address,
				    conf->tls ? &tls : NULL, DIAL_MS, on_dialled, wire);
}

/* Takes the core's addresses in turn, of those that our socket can send to. */
static bool choose_address(struct sip_wire *wire)
{
	bool sends_both = wire->local.sa.sa_family == AF_INET6 && is_wildcard(&wire->local);
	for (size_t i = 0; i < wire->addresses.count; i++, wire->turn++) {
		wire->core = wire->addresses.items[wire->turn % wire->addresses.count];
		if (sends_both || wire->core.sa.sa_family == wire->local.sa.sa_family)
			return true;
	}
	return false;
}

static void on_resolved(void *user, const struct address_list *list, const char *error)
{
	struct sip_wire *wire = user;
	wire->resolve = NULL;
	if (list->count)
		wire->addresses = *list;
	if (!list->count)
		sip_wire_fail(wire, error);
	else if (sip_is_reliable(wire->sip))
		dial_core(wire);
	else if (choose_address(wire))
		become_ready(wire);
	else
		sip_wire_fail(wire, "address and local_address are not both IPv4, or both IPv6");
}

static void set_out(evutil_socket_t fd, short what, void *user)
{
	struct sip_wire *wire = user;
	struct endpoint endpoint;
	struct address_list list = { .count = 1 };
	endpoint_parse(&endpoint, conf_of(wire)->address, NULL);
	if (address_of_endpoint(list.items, &endpoint)) {
		on_resolved(wire, &list, NULL);
		return;
	}
	wire->resolve = resolve_start(wire->sip->link.gateway->base, &endpoint, on_resolved, wire);
	if (!wire->resolve)
		sip_wire_fail(wire, strerror(errno));
}

static void on_entered(void *user, struct transport transport)
{
	struct sip_wire *wire = user;
	if (wire->connection_count < CONNECTIONS_MAX)
		sip_connection_new(wire, transport);
	else
		transport_close(&transport);
}

static int open_door(struct sip_wire *wire, struct why *why)
{
	const struct link_conf *conf = conf_of(wire);
	struct door_policy policy = { .max_pending = STRANGERS_MAX };
	struct tls_options tls = { .cert_file = conf->tls_cert, .key_file = conf->tls_key };
	int err = conf->tls ? tls_server_new(&policy.tls, &tls, why) : 0;
	if (!err)
		door_open(wire->door, &policy, on_entered, wire);
	return err;
}

int sip_wire_start(struct sip_link *sip, const struct sip_wire_ops *ops, struct why *why)
{
	struct gateway *gateway = sip->link.gateway;
	struct sip_wire *wire = sip->wire = xmalloc(sizeof(*wire));
	*wire = (struct sip_wire){ .sip = sip, .ops = ops, .udp_fd = -1 };
	wire->timer = timer_new(gateway->base, set_out, wire);
	int err = door_new(&wire->door, gateway->base, gates_firewall(gateway->gates),
			   conf_of(wire)->local_address, why);
	if (err)
		return err;
	wire->local = *door_address(wire->door);
	err = open_door(wire, why);
	if (!err && !conf_of(wire)->tls)
		err = sip_udp_open(wire, why);
	if (datagram_address(&wire->core, conf_of(wire)->address))
		wire->addresses = (struct address_list){ { wire->core }, 1 };
	name_ourselves(wire);
	timer_start(wire->timer, 0);
	return err;
}

void sip_wire_reload(struct sip_wire *wire)
{
	struct why why;
	if (conf_of(wire)->tls && open_door(wire, &why))
		log_error("link %s: it keeps its former certificate: %s", conf_of(wire)->name,
			  why.text);
}

void sip_wire_free(struct sip_wire *wire)
{
	if (!wire)
		return;
	while (wire->connection_count)
		sip_connection_free(LIST_FIRST(&wire->connections));
	sip_udp_close(wire);
	door_free(wire->door);
	dial_cancel(wire->dial);
	resolve_cancel(wire->resolve);
	event_free(wire->timer);
	free(wire);
}

bool sip_wire_send(struct sip_wire *wire, struct bytes message)
{
	if (!wire || !wire->ready)
		return false;
	if (wire->dialled)
		sip_connection_send(wire->dialled, message);
	else
		sip_udp_send(wire, &wire->core, message);
	return true;
}

void sip_wire_reply(struct sip_wire *wire, const struct sip_source *source, struct bytes message)
{
	if (!wire)
		return;
	struct sip_connection *connection =
		source->connection ? sip_connection_find(wire, source->connection) : NULL;
	if (!source->connection)
		sip_udp_send(wire, &source->address, message);
	else if (connection || wire->dialled)
		sip_connection_send(connection ? connection : wire->dialled, message);
}
