/* An operator's prefix tables, in which each row leads from a prefix to a route. */
#pragma once

#include "base/why.h"
#include "routing/prefix.h"
#include "routing/route.h"

struct sheet;

struct route_rows {
	size_t count;
};

/*
 * It knows routes by their place in an array, and so also serves a later array that starts with the
 * same routes. Zeroed is empty.
 */
struct route_prefixes {
	struct prefix_table prefixes; /* each value points into routes */
	struct route_rows *routes;
	size_t route_count;
	unsigned highest_rank; /* among the routes that it names */
};

void route_prefixes_free(struct route_prefixes *table);

/*
 * Adds the rows of a file; each call must give the same routes. The columns are the prefix and the
 * route, or those that a heading calls so. After -EINVAL the table is only good to be freed.
 */
int route_prefixes_read(struct route_prefixes *table, const struct sheet *sheet,
			const struct route_conf *routes, size_t route_count, size_t *row,
			struct why *why);
