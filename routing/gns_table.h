/* The routes of a GNS, of one kind: from a range of prefixes to the gateway that serves it. */
#pragma once

#include "protocols/gns/gns.h"

enum {
	GNS_TABLE_MAX = 100000,
	GNS_PREFIX_MAX = 21,
};

enum gns_kind {
	GNS_MT, /* by the recipient's number */
	GNS_MO, /* by the SP's service code */
	GNS_KINDS,
};

struct gns_route {
	uint32_t id;
	char start[GNS_PREFIX_MAX + 1], end[GNS_PREFIX_MAX + 1]; /* equal for GNS_MO */
	char gateway[7];
	char ip[16];
	uint16_t port;
	char stamp[15]; /* yyyymmddhhmmss, or empty */
	unsigned mark;	/* the caller's, for gns_table_sweep() */
};

/* A zeroed table is empty. */
struct gns_table {
	struct gns_route **routes; /* by start; of those that start alike, the widest first */
	size_t count, size;
	uint32_t highest_id;
};

/* Takes the route from a PDU. Returns GNS_OK, or the result that names the wrong field. */
enum gns_result gns_route_read(struct gns_route *route, enum gns_kind kind,
			       const struct gns_pdu *pdu);

/* The reverse. The PDU then borrows from route. */
void gns_route_write(struct gns_pdu *pdu, const struct gns_route *route);

void gns_table_free(struct gns_table *table);

/* Adds a copy, in place of any route with its id. False if the table is full. */
bool gns_table_put(struct gns_table *table, const struct gns_route *route);
void gns_table_remove(struct gns_table *table, uint32_t id);

/* Removes every route that does not have this mark. */
void gns_table_sweep(struct gns_table *table, unsigned mark);

/* These give NULL if there is none, and are valid until the next change. */
const struct gns_route *gns_table_get(const struct gns_table *table, uint32_t id);

/* Where ranges nest, the innermost wins. */
const struct gns_route *gns_table_find(const struct gns_table *table, const char *digits);
