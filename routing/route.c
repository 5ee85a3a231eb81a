/* The conditions of one route, and the choice among its links. */
#include "routing/route.h"

#include "base/macros.h"
#include "routing/number.h"

const char *const route_kind_names[] = { "mt", "mo", "push", NULL };

static bool has_sender(const struct string_list *senders, struct bytes from)
{
	for (size_t i = 0; i < senders->count; i++)
		if (number_has_prefix(from, senders->items[i]))
			return true;
	return false;
}

const char *route_mismatch(const struct route_conf *route, const struct route_query *query)
{
	if (!(route->kind_bits & BIT(query->kind)))
		return "kinds";
	if (route->accounts.count && !string_list_has(&route->accounts, query->account))
		return "accounts";
	if (route->senders.count && !has_sender(&route->senders, query->from))
		return "senders";
	if (route->service_ids.count && !string_list_has(&route->service_ids, query->service_id))
		return "service_ids";
	return NULL;
}

unsigned route_rank(const struct route_conf *route)
{
	const unsigned outbound = BIT(ROUTE_MT) | BIT(ROUTE_PUSH);
	bool one_kind = __builtin_popcount(route->kind_bits & outbound) == 1;
	return (route->accounts.count ? 8 : 0) + (route->senders.count ? 4 : 0) +
	       (route->service_ids.count ? 2 : 0) + one_kind;
}

unsigned route_shares(const struct route_conf *route, unsigned shares[ROUTE_LINKS_MAX],
		      route_usable_fn *usable, void *arg)
{
	int64_t lowest = INT64_MAX;
	for (size_t i = 0; i < route->links.count; i++) {
		shares[i] = route->weights.count ? (unsigned)route->weights.items[i] : 1;
		if (usable && !usable(route->links.items[i], arg))
			shares[i] = 0;
		if (shares[i] && route->costs.count)
			lowest = MIN(lowest, route->costs.items[i]);
	}
	unsigned sum = 0;
	for (size_t i = 0; i < route->links.count; i++) {
		if (route->costs.count && route->costs.items[i] != lowest)
			shares[i] = 0;
		sum += shares[i];
	}
	return sum;
}

const struct link_conf *route_pick(const struct route_conf *route, uint32_t spread,
				   route_usable_fn *usable, void *arg)
{
	unsigned shares[ROUTE_LINKS_MAX];
	unsigned sum = route_shares(route, shares, usable, arg);
	unsigned point = sum ? spread % sum : 0;
	for (size_t i = 0; i < route->links.count; i++) {
		if (point < shares[i])
			return route->links.items[i];
		point -= shares[i];
	}
	for (size_t i = 0; i < route->backup_links.count; i++)
		if (!usable || usable(route->backup_links.items[i], arg))
			return route->backup_links.items[i];
	return NULL;
}

static bool list_has(const struct link_list *list, const struct link_conf *link)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->items[i] == link)
			return true;
	return false;
}

bool route_has_link(const struct route_conf *route, const struct link_conf *link)
{
	return list_has(&route->links, link) || list_has(&route->backup_links, link);
}
