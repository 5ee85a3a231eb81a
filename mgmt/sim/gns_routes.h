/* The routes of the simulated GNS, as people write them: "mt 139-1399 002002 127.0.0.1:7890". */
#pragma once

#include "routing/gns_table.h"

#define GNS_SIM_ROUTES_MAX 10000

/* A zeroed list is empty. A route keeps its id for as long as its range stays. */
struct gns_routes {
	struct gns_table tables[GNS_KINDS];
	uint32_t next_id;
};

/*
 * Adds a route for each line that is not blank or a # comment. Those that `former` has unchanged
 * keep their stamps, and the others get `stamp`. On failure *line is the number of the wrong one.
 */
int gns_routes_parse(struct gns_routes *routes, const struct gns_routes *former, const char *text,
		     const char *stamp, unsigned *line, struct why *why);

void gns_routes_free(struct gns_routes *routes);

bool gns_same_gateway(const struct gns_route *a, const struct gns_route *b);
