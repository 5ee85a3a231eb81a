/* What wire.c, udp.c and connection.c share. */
#pragma once

#include "gw/link/sip/wire.h"
#include "gw/net/resolve.h"
#include "gw/net/tap.h"
#include "gw/net/transport.h"

struct sip_wire {
	struct sip_link *sip;
	const struct sip_wire_ops *ops;
	struct address local;
	struct address_list addresses; /* of the core */
	struct address core;	       /* the one in use */
	bool ready;
	unsigned failures; /* in a row */
	size_t turn;	   /* among addresses */
	struct event *timer;
	struct resolve *resolve;
	struct dial *dial;
	struct door *door;

	int udp_fd; /* or -1 */
	struct event *udp_event;

	LIST_HEAD(, sip_connection) connections;
	struct sip_connection *dialled; /* or NULL */
	unsigned connection_count;
	uint64_t last_id;
};

int sip_udp_open(struct sip_wire *wire, struct why *why);
void sip_udp_close(struct sip_wire *wire);
void sip_udp_send(struct sip_wire *wire, const struct address *to, struct bytes message);

struct sip_connection *sip_connection_new(struct sip_wire *wire, struct transport transport);
void sip_connection_free(struct sip_connection *connection);
void sip_connection_send(struct sip_connection *connection, struct bytes message);
void sip_connection_close(struct sip_connection *connection, const char *reason);
struct sip_connection *sip_connection_find(const struct sip_wire *wire, uint64_t id);

bool sip_same_host(const struct address *a, const struct address *b);
