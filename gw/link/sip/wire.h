/* A link's sockets: UDP, the connection that it dials, and those that the core makes to it. */
#pragma once

#include "gw/link/sip/sip.h"

struct sip_source {
	struct address address;
	uint64_t connection; /* or 0 for UDP */
};

/* All come from the loop. */
struct sip_wire_ops {
	/* A datagram, a message of a stream, or what could not be framed before a stream closes. */
	void (*input)(struct sip_link *sip, struct bytes data, const struct sip_source *source,
		      int framing_err);
	void (*ready)(struct sip_link *sip);
	/* It tries again by itself, and `ready` follows when that works. */
	void (*lost)(struct sip_link *sip, const char *reason);
};

/* Listens, and sets out for the core. Sets sip->wire, which is to be freed after a failure too. */
int sip_wire_start(struct sip_link *sip, const struct sip_wire_ops *ops, struct why *why);

/* Reads the certificates again. */
void sip_wire_reload(struct sip_wire *wire);

/* Accepts NULL. */
void sip_wire_free(struct sip_wire *wire);

/* False if there is no way to the core now. */
bool sip_wire_send(struct sip_wire *wire, struct bytes message);

/* On the source's connection, or if that has closed on ours. Over UDP, to its address. */
void sip_wire_reply(struct sip_wire *wire, const struct sip_source *source, struct bytes message);

/* Gives the present way up, as if it had broken. */
void sip_wire_fail(struct sip_wire *wire, const char *reason);

/* The core has answered, so the next failure is a first one. */
void sip_wire_confirm(struct sip_wire *wire);

bool sip_wire_trusts(const struct sip_wire *wire, const struct address *address);

static inline bool sip_is_reliable(const struct sip_link *sip)
{
	return sip->link.conf->transport != LINK_TRANSPORT_UDP;
}
