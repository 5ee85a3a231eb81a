/* Between driver.c (the session), forward.c (messages and queries) and learn.c (the table). */
#pragma once

#include "gw/link/uplink/uplink.h"
#include "routing/gns_table.h"

struct gns {
	struct uplink uplink;
	struct consumer consumer; /* attached even while the GNS is away */
	struct window *requests;  /* each item is a message, or NULL for a step of the load */
	struct gns_table tables[GNS_KINDS];

	/* Loading the full table, one route a request. */
	enum gns_kind loading; /* GNS_KINDS when no load is under way */
	uint32_t last_id;
	bool load_asked;
	unsigned mark; /* of the routes heard of since the last load began */
	struct event *refresh;
};

static inline struct gns *gns_of(const struct link *link)
{
	return CONTAINER_OF(link, struct gns, uplink.link);
}

/* The connection that takes our requests, or NULL while there is none. */
struct bind *gns_bind(struct gns *gns);

/* Sends a request on it, after setting its Source_Id and Sequence_Id. */
void gns_ask(struct gns *gns, struct gns_pdu *request, struct message *message);

/* The link to the gateway with this code, or NULL. */
const struct link_conf *gns_peer(const struct gns *gns, const char *gateway_code);

/* Gives that link the route's address. Unless `replace`, only if it has none yet. */
void gns_suggest_address(struct gns *gns, const struct link_conf *peer,
			 const struct gns_route *route, bool replace);

/* The consumer's `take`. */
void gns_take(struct consumer *consumer, struct message *message);

/* For the response to a request. pdu is NULL if none came. */
void gns_on_query_answer(struct gns *gns, struct message *message, const struct gns_pdu *pdu);
void gns_on_load_answer(struct gns *gns, const struct gns_pdu *pdu);

/* Puts the PDU's route into the table and into *route. A wrong one is logged. */
enum gns_result gns_learn(struct gns *gns, struct gns_route *route, enum gns_kind kind,
			  const struct gns_pdu *pdu);

/* Applies a pushed update, and returns the result to answer with. */
enum gns_result gns_on_push(struct gns *gns, const struct gns_pdu *pdu);

void gns_load_start(struct gns *gns);

/* Asks for the next route, if a load is under way and can go on. */
void gns_load_next(struct gns *gns);
