/* Reads the routes of the simulated GNS. */
#include "mgmt/sim/gns_routes.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "gw/net/address.h"

#define SEGMENT_DIGITS 9
#define SEPARATORS " \t,;"

bool gns_same_gateway(const struct gns_route *a, const struct gns_route *b)
{
	return !strcmp(a->gateway, b->gateway) && !strcmp(a->ip, b->ip) && a->port == b->port;
}

static const struct gns_route *same_range(const struct gns_table *table,
					  const struct gns_route *route)
{
	for (size_t i = 0; i < table->count; i++)
		if (!strcmp(table->routes[i]->start, route->start) &&
		    !strcmp(table->routes[i]->end, route->end))
			return table->routes[i];
	return NULL;
}

static int parse_route(struct gns_route *route, enum gns_kind *kind, char *line, struct why *why)
{
	char *words[5], *rest;
	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		words[i] = strtok_r(i ? NULL : line, SEPARATORS, &rest);
	if (!words[3] || words[4] ||
	    (strcasecmp(words[0], "mt") != 0 && strcasecmp(words[0], "mo") != 0))
		return why_set(why, -EINVAL,
			       "a route is: mt or mo, PREFIX[-PREFIX], GATEWAY_CODE, IP:PORT");
	*kind = strcasecmp(words[0], "mt") ? GNS_MO : GNS_MT;
	struct endpoint endpoint;
	if (endpoint_parse(&endpoint, words[3], why))
		return -EINVAL;

	const char *dash = strchr(words[1], '-');
	struct gns_pdu pdu = {
		.destination_id = bytes_of_string(words[2]),
		.gateway_ip = bytes_of_string(endpoint.host),
		.gateway_port = endpoint.port,
		.start_id = bytes_of(words[1], strcspn(words[1], "-")),
		.end_id = bytes_of_string(dash ? dash + 1 : words[1]),
		.sp_code = bytes_of_string(words[1]),
	};
	if (*kind == GNS_MT && MAX(pdu.start_id.len, pdu.end_id.len) > SEGMENT_DIGITS)
		return why_set(why, -EINVAL, "a prefix has at most %d digits", SEGMENT_DIGITS);
	enum gns_result result = gns_route_read(route, *kind, &pdu);
	return result ? why_set(why, -EINVAL, "%s", gns_result_name(result)) : 0;
}

static int add_line(struct gns_routes *routes, const struct gns_routes *former, char *line,
		    const char *stamp, struct why *why)
{
	line[strcspn(line, "#")] = '\0';
	if (!line[strspn(line, SEPARATORS)])
		return 0;
	struct gns_route route = { 0 };
	enum gns_kind kind = GNS_MT;
	int err = parse_route(&route, &kind, line, why);
	if (err)
		return err;
	if (same_range(&routes->tables[kind], &route))
		return why_set(why, -EINVAL, "that range already has a route");
	if (routes->tables[kind].count == GNS_SIM_ROUTES_MAX)
		return why_set(why, -EINVAL, "the simulator holds %d routes of a kind",
			       GNS_SIM_ROUTES_MAX);
	const struct gns_route *old = same_range(&former->tables[kind], &route);
	route.id = old ? old->id : routes->next_id++;
	bytes_to_string(route.stamp, sizeof(route.stamp),
			bytes_of_string(old && gns_same_gateway(old, &route) ? old->stamp : stamp));
	gns_table_put(&routes->tables[kind], &route);
	return 0;
}

int gns_routes_parse(struct gns_routes *routes, const struct gns_routes *former, const char *text,
		     const char *stamp, unsigned *line, struct why *why)
{
	char *copy = xstrdup(text), *rest = copy;
	int err = 0;
	routes->next_id = MAX(routes->next_id, former->next_id);
	for (*line = 0; rest && !err; ++*line)
		err = add_line(routes, former, strsep(&rest, "\n"), stamp, why);
	free(copy);
	return err;
}

void gns_routes_free(struct gns_routes *routes)
{
	for (int kind = 0; kind < GNS_KINDS; kind++)
		gns_table_free(&routes->tables[kind]);
}
