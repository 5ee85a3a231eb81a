/* Finds each message its gateway. Until then it stays queued in Redis for this link. */
#include <inttypes.h>
#include <stdio.h>

#include "gw/link/gns/gns.h"
#include "gw/link/retry.h"
#include "routing/number.h"

#define TURN_MS 200 /* the first wait for a free place in the window, or for a connection */
#define WAIT_MAX_MS 60000

static enum gns_kind kind_of(const struct message *message)
{
	return message->kind == CDR_MO ? GNS_MO : GNS_MT;
}

/* A GNS knows its own country's numbers without the country code. */
static const char *number_of(const struct gns *gns, const struct message *message)
{
	if (kind_of(message) == GNS_MO)
		return message->to + (message->to[0] == '+');
	return number_national(message->to, gns->uplink.link.gateway->config->node.country_code);
}

const struct link_conf *gns_peer(const struct gns *gns, const char *gateway_code)
{
	const struct config *config = gns->uplink.link.gateway->config;
	for (size_t i = 0; i < config->link_count; i++)
		if (config->links[i].peer_code && !strcmp(config->links[i].peer_code, gateway_code))
			return &config->links[i];
	return NULL;
}

void gns_suggest_address(struct gns *gns, const struct link_conf *peer,
			 const struct gns_route *route, bool replace)
{
	struct gateway *gateway = gns->uplink.link.gateway;
	if (peer->address || (!replace && links_has_address(gateway, peer)))
		return;
	char address[ADDRESS_TEXT_SIZE];
	snprintf(address, sizeof(address), "%s:%u", route->ip, route->port);
	links_suggest_address(gateway, peer, address);
}

static void forward(struct gns *gns, struct message *message, const struct gns_route *route)
{
	const struct link_conf *peer = gns_peer(gns, route->gateway);
	if (!peer) {
		log_warn("link %s: message %" PRIu64
			 " has failed: it is for gateway %s, and no link has that peer_code",
			 gns->uplink.link.conf->name, message->item.id, route->gateway);
		fail_untried(message, CAUSE_NO_ROUTE);
		return;
	}
	gns_suggest_address(gns, peer, route, false);
	dispatch_forward(message, core_trunk(gns->uplink.link.gateway->core, peer));
}

/* It steps aside, so that messages with known routes pass. Only its validity ends its tries. */
static void put_off(struct message *message, int first_ms)
{
	struct part_result later = retry_after(message, first_ms, MAX(first_ms, WAIT_MAX_MS));
	report_untried(message, &later);
}

void gns_take(struct consumer *consumer, struct message *message)
{
	struct gns *gns = CONTAINER_OF(consumer, struct gns, consumer);
	const struct gns_table *table = &gns->tables[kind_of(message)];
	const char *number = number_of(gns, message);
	const struct gns_route *route = gns_table_find(table, number);
	if (!route && number != message->to)
		route = gns_table_find(table, message->to);

	if (route) {
		forward(gns, message, route);
	} else if (strlen(number) > GNS_PREFIX_MAX) {
		fail_untried(message, CAUSE_NO_ROUTE);
	} else if (!gns_bind(gns) || !window_room(gns->requests)) {
		put_off(message, TURN_MS);
	} else {
		struct gns_pdu query = {
			.command_id = kind_of(message) == GNS_MO ? GNS_MO_ROUTE : GNS_MT_ROUTE,
			.terminal_id = bytes_of_string(number),
			.sp_code = bytes_of_string(number),
		};
		gns_ask(gns, &query, message);
	}
}

void gns_on_query_answer(struct gns *gns, struct message *message, const struct gns_pdu *pdu)
{
	const struct link_conf *conf = gns->uplink.link.conf;
	struct gns_route route;
	if (!pdu) {
		put_off(message, TURN_MS);
	} else if (pdu->result == GNS_NO_ROUTE) {
		log_info("link %s: message %" PRIu64 " has failed: the GNS knows no route",
			 conf->name, message->item.id);
		fail_untried(message, CAUSE_NO_ROUTE);
	} else if (pdu->result) {
		log_warn("link %s: the GNS answered %u (%s); message %" PRIu64 " waits", conf->name,
			 pdu->result, gns_result_name(pdu->result), message->item.id);
		put_off(message, conf->retry_delay_seconds * 1000);
	} else if (gns_learn(gns, &route, kind_of(message), pdu) >= GNS_BAD_UPDATE_TYPE) {
		put_off(message, conf->retry_delay_seconds * 1000);
	} else {
		forward(gns, message, &route);
	}
}
