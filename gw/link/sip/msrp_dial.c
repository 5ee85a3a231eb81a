/* The active role of MSRP. */
#include "gw/link/sip/msrp_dial.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/net/dial.h"
#include "gw/net/fingerprint.h"
#include "gw/net/resolve.h"

struct msrp_dial {
	struct sip_link *sip;
	struct endpoint endpoint;
	bool tls;
	struct buf fingerprint; /* if not empty, it stands for the authorities */
	struct resolve *resolve;
	struct dial *dial;
	msrp_dial_fn *done;
	void *user;
};

void msrp_dial_cancel(struct msrp_dial *dial)
{
	if (!dial)
		return;
	resolve_cancel(dial->resolve);
	dial_cancel(dial->dial);
	buf_free(&dial->fingerprint);
	free(dial);
}

static void finish(struct msrp_dial *dial, const struct transport *transport, bool forbidden,
		   const char *error)
{
	dial->done(dial->user, transport, forbidden, error);
	msrp_dial_cancel(dial);
}

/* Whether it can be a handset's: not unspecified, link-local, multicast or broadcast. */
static bool is_unicast(const struct address *address)
{
	if (address->sa.sa_family == AF_INET6) {
		const struct in6_addr *ip = &address->v6.sin6_addr;
		return !IN6_IS_ADDR_UNSPECIFIED(ip) && !IN6_IS_ADDR_LINKLOCAL(ip) &&
		       !IN6_IS_ADDR_MULTICAST(ip);
	}
	uint32_t ip = ntohl(address->v4.sin_addr.s_addr);
	return ip >> 24 != 0 && ip >> 16 != 0xA9FE && ip >> 24 < 224;
}

/* A network that is wider than loopback, such as 0.0.0.0/0, does not stand for it. */
static bool names(struct ip_network *network, const struct address *address)
{
	unsigned loopback_bits = address->sa.sa_family == AF_INET6 ? 128 : 96 + 8;
	return ip_list_allows(&(struct ip_list){ network, 1 }, &address->sa) &&
	       (!address_is_loopback(address) || network->bits >= loopback_bits);
}

/*
 * A handset must not have us write a push to some other service. Handsets have private addresses
 * as those services do, so only the operator can tell them apart, and an empty list allows none.
 */
static bool may_dial(const struct link_conf *conf, const struct address *address)
{
	for (size_t i = 0; i < conf->msrp_peers.count; i++)
		if (names(&conf->msrp_peers.items[i], address))
			return is_unicast(address);
	return false;
}

static void on_connected(void *user, const struct transport *transport, const char *error)
{
	struct msrp_dial *dial = user;
	dial->dial = NULL;
	if (transport && dial->fingerprint.len &&
	    !fingerprint_matches(transport->tls, buf_bytes(&dial->fingerprint))) {
		struct transport refused = *transport;
		transport_close(&refused);
		finish(dial, NULL, true, "its certificate is not the one that its SDP names");
		return;
	}
	finish(dial, transport, false, error);
}

static void connect_to(struct msrp_dial *dial, const struct address *address)
{
	const struct link_conf *conf = dial->sip->link.conf;
	char text[ADDRESS_TEXT_SIZE];
	struct tls_options tls = link_tls_options(conf);
	tls.server_name = dial->endpoint.host;
	tls.unverified |= dial->fingerprint.len > 0;
	dial->dial = dial_transport(dial->sip->link.gateway->base, address_format(address, text),
				    dial->tls ? &tls : NULL, conf->response_timeout_seconds * 1000,
				    on_connected, dial);
}

static void on_resolved(void *user, const struct address_list *list, const char *error)
{
	struct msrp_dial *dial = user;
	dial->resolve = NULL;
	for (size_t i = 0; i < list->count; i++) {
		struct address address = list->items[i];
		address_unmap(&address);
		if (may_dial(dial->sip->link.conf, &address)) {
			connect_to(dial, &address);
			return;
		}
	}
	char refusal[sizeof(dial->endpoint.host) + 64];
	snprintf(refusal, sizeof(refusal), "%s may not be dialled; see msrp_peers",
		 dial->endpoint.host);
	finish(dial, NULL, list->count, list->count ? refusal : error);
}

struct msrp_dial *msrp_dial_start(struct sip_link *sip, const struct msrp_media *answer,
				  msrp_dial_fn *done, void *user)
{
	const struct msrp_uri *hop = &answer->path.first;
	struct msrp_dial *dial = xmalloc(sizeof(*dial));
	*dial = (struct msrp_dial){
		.sip = sip,
		.endpoint.port = hop->port,
		.tls = hop->tls,
		.done = done,
		.user = user,
	};
	bytes_to_string(dial->endpoint.host, sizeof(dial->endpoint.host), hop->host);
	/* The fingerprint is the endpoint's, and says nothing of a relay. */
	if (hop->tls && answer->path.hops == 1)
		buf_add(&dial->fingerprint, answer->fingerprint);
	dial->resolve = resolve_start(sip->link.gateway->base, &dial->endpoint, on_resolved, dial);
	if (dial->resolve)
		return dial;
	msrp_dial_cancel(dial);
	return NULL;
}
