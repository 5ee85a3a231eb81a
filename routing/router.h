/*
 * The choice of a route. Of those that match, the highest route_rank() wins, then the longest
 * prefix, then the one that stands first.
 */
#pragma once

#include "base/arena.h"
#include "base/vector.h"
#include "routing/route.h"
#include "routing/route_prefixes.h"

/* Set the first two fields, zero the rest, and add each route in order. */
struct router {
	const struct route_conf *routes;    /* the array that holds them */
	const struct route_prefixes *table; /* or NULL */

	struct prefix_table any_account;
	struct strmap by_account;
	VECTOR(struct prefix_table *) account_tables;
	struct arena memory;
};

void router_free(struct router *router);

/*
 * Enters a route under its own prefixes. Returns NULL, or an earlier route that takes all that this
 * one would under *prefix.
 */
const struct route_conf *router_add(struct router *router, const struct route_conf *route,
				    const char **prefix);

/* A route that has a prefix of the destination. */
struct route_candidate {
	const struct route_conf *route;
	size_t prefix_len;
	bool from_table;
	const char *mismatch; /* see route_mismatch() */
};

typedef void route_trace_fn(void *arg, const struct route_candidate *candidate);

/*
 * The winner; its route is NULL if there is none. `trace`, unless NULL, is shown every candidate
 * but those that are for other accounts.
 */
struct route_candidate router_match(const struct router *router, const struct route_query *query,
				    route_trace_fn *trace, void *arg);
