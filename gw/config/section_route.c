/* The settings that choose a link: routing and route. */
#include "gw/config/build.h"
#include "protocols/sheet.h"
#include "routing/number.h"

enum {
	TABLE_BYTES_MAX = 256 << 20
};

_Static_assert((int)ROUTE_MT == CDR_MT && (int)ROUTE_MO == CDR_MO && (int)ROUTE_PUSH == CDR_PUSH,
	       "a query's kind is a message's");

static const struct setting routing_settings[] = {
	{ FIELD(routing_conf, prefix_tables, PATH), .list = true,
	  .doc = "CSV files in which each row gives a prefix to a route of this file: see "
		 "[routing](routing.md#prefix-tables)." },
};

static void read_table(struct build *build, const char *path)
{
	const struct config *config = build->config;
	struct sheet sheet = { 0 };
	struct why why;
	size_t row;
	if (sheet_read(&sheet, path, TABLE_BYTES_MAX, &why))
		build_error(build, "prefix_tables", "%s: %s", path, why.text);
	else if (route_prefixes_read(&config->index->file->route_prefixes, &sheet, config->routes,
				     config->route_count, &row, &why))
		source_error_in(build->source, path, (int)row, why.text);
	sheet_free(&sheet);
}

static void finish_routing(struct build *build, void *object)
{
	const struct routing_conf *routing = object;
	struct config *config = build->config;
	for (struct route_conf *route = config->routes;
	     route < config->routes + config->route_count; route++)
		for (unsigned kind = 0; route_kind_names[kind]; kind++)
			if (string_list_has(&route->kinds, bytes_of_string(route_kind_names[kind])))
				route->kind_bits |= BIT(kind);
	unsigned errors = build->source->error_count;
	for (size_t i = 0; build_reads_files(build) && i < routing->prefix_tables.count; i++)
		read_table(build, routing->prefix_tables.items[i]);
	build->table_refused = build->source->error_count > errors;
	config->index->router.routes = config->routes;
	if (routing->prefix_tables.count)
		config->index->router.table = &config->index->file->route_prefixes;
}

const struct section routing_section = {
	"routing",
	"What holds for all routes.",
	SETTINGS(routing_settings),
	.offset = offsetof(struct config, routing),
	.finish = finish_routing,
};

static const struct setting route_settings[] = {
	{ FIELD(route_conf, prefixes, TEXT), .list = true, .check = number_check_prefix,
	  .doc = "How its destinations start, with their country code. The default is `*`, which "
		 "matches all, unless a prefix table names the route." },
	{ FIELD(route_conf, accounts, TEXT), .list = true, .names = &account_section,
	  .doc = "Only for these accounts." },
	{ FIELD(route_conf, senders, TEXT), .list = true, .check = check_service_code,
	  .doc = "Only for senders that start so; `*` matches all." },
	{ FIELD(route_conf, service_ids, TEXT), .list = true,
	  .doc = "Only for these service ids." },
	{ FIELD(route_conf, kinds, TEXT), .list = true, .fallback = "mt push",
	  .choices = route_kind_names,
	  .doc = "`mo` takes inbound messages that no account here owns, by their service number, "
		 "to a peer gateway." },
	{ FIELD(route_conf, links, REFERENCE), .list = true, .names = &link_section,
	  .doc = "The SMS links that share its messages. Required, unless it has a `sip_link` and "
		 "takes only pushes." },
	{ FIELD(route_conf, weights, INT), .list = true, .min = 1, .max = 10000,
	  .doc = "The share of each of `links`, in their order. By default all are equal." },
	{ FIELD(route_conf, costs, MONEY), .list = true, .max = PRICE_MAX,
	  .doc = "What a part costs on each of `links`. Only the cheapest that are up get "
		 "messages." },
	{ FIELD(route_conf, backup_links, REFERENCE), .list = true, .names = &link_section,
	  .doc = "While all of `links` are down, the first of these that is up takes over." },
	{ FIELD(route_conf, sip_link, REFERENCE), .names = &link_section,
	  .doc = "The link for its pushes to handsets that [SIP](sip.md) can reach. By default the "
		 "first of type `sip`." },
	{ FIELD(route_conf, use_sip, BOOL), .fallback = "true",
	  .doc = "Without it, its pushes to numbers go by SMS even if they are registered." },
};

static void check_links(struct build *build, const char *setting, const struct link_list *links,
			const struct route_conf *route)
{
	if (links->count > ROUTE_LINKS_MAX)
		build_error(build, setting, "%s has more than %d entries", setting,
			    ROUTE_LINKS_MAX);
	for (size_t i = 0; i < links->count; i++) {
		const struct link_conf *link = links->items[i];
		bool forwards = link->forward || link->type == LINK_TYPE_GNS;
		if (link->type == LINK_TYPE_SIP)
			build_error(build, setting,
				    "link \"%s\" cannot send SMS; name it as sip_link", link->name);
		else if (link->type == LINK_TYPE_CBC || link->type == LINK_TYPE_FLUTE ||
			 link->bind == LINK_BIND_RECEIVER)
			build_error(build, setting, "link \"%s\" cannot send SMS", link->name);
		else if (route->kind_bits & BIT(ROUTE_MO) && !forwards)
			build_error(build, setting, "link \"%s\" cannot forward inbound messages",
				    link->name);
	}
}

static void check_one_for_each_link(struct build *build, const char *setting, size_t count,
				    const struct route_conf *route)
{
	if (count && count != route->links.count)
		build_error(build, setting, "%s has %zu entries, and links has %zu", setting, count,
			    route->links.count);
}

static void check_bearers(struct build *build, const struct route_conf *route)
{
	if (route->sip_link && route->sip_link->type != LINK_TYPE_SIP)
		build_error(build, "sip_link", "link \"%s\" is not of type sip",
			    route->sip_link->name);
	if (route->sip_link && !(route->kind_bits & BIT(ROUTE_PUSH)))
		build_error(build, "sip_link", "sip_link needs push among kinds");
	if (route->sip_link && !route->use_sip)
		build_error(build, "use_sip", "sip_link needs use_sip = true");
	if (!route->links.count && (!route->sip_link || route->kind_bits != BIT(ROUTE_PUSH)))
		build_error(build, "links", "links is required%s",
			    route->sip_link ? ", unless kinds is push alone" : "");
}

static bool is_in_table(const struct build *build, const struct route_conf *route)
{
	const struct route_prefixes *table = &build->config->index->file->route_prefixes;
	size_t index = (size_t)(route - build->config->routes);
	return index < table->route_count && table->routes[index].count;
}

static void finish_route(struct build *build, void *object)
{
	static const char *everything[] = { "*" };
	struct route_conf *route = object;
	/* Half a table would make its routes look as if they had no prefixes. */
	if (build->table_refused)
		return;
	check_bearers(build, route);
	check_links(build, "links", &route->links, route);
	check_links(build, "backup_links", &route->backup_links, route);
	check_one_for_each_link(build, "weights", route->weights.count, route);
	check_one_for_each_link(build, "costs", route->costs.count, route);
	if (!route->kinds.count)
		build_error(build, "kinds", "kinds is empty");
	if (!build_has(build, "prefixes") && !is_in_table(build, route))
		route->prefixes = (struct string_list){ everything, 1 };
	if (!route->prefixes.count && !is_in_table(build, route))
		build_warn(build, "prefixes", "it has no prefix, here or in a table");

	const char *prefix;
	const struct route_conf *other = router_add(&build->config->index->router, route, &prefix);
	if (other)
		build_error(build, "prefixes",
			    "route \"%s\" has the prefix %s too, under the same conditions",
			    other->name, prefix);
}

const struct section route_section = {
	"route",
	"Chooses the links for an SMS. [Routing](routing.md) gives the order among routes.",
	SETTINGS(route_settings),
	TITLED(struct route_conf, routes, route_count),
	.plural = "routes",
	.finish = finish_route,
};
