/* Routes by prefix, with a table for each account that has routes of its own. */
#include "routing/router.h"

#include <stdlib.h>

#include "routing/number.h"

/* The routes that have one prefix, in order. */
struct entry {
	const struct route_conf *route;
	struct entry *next;
};

struct search {
	const struct route_query *query;
	route_trace_fn *trace;
	void *arg;
	struct route_candidate best;
};

void router_free(struct router *router)
{
	for (size_t i = 0; i < router->account_tables.count; i++)
		prefix_table_free(router->account_tables.items[i]);
	free(router->account_tables.items);
	prefix_table_free(&router->any_account);
	strmap_free(&router->by_account);
	arena_free(&router->memory);
}

static bool same_words(const struct string_list *a, const struct string_list *b)
{
	for (size_t i = 0; i < a->count; i++)
		if (!string_list_has(b, bytes_of_string(a->items[i])))
			return false;
	return a->count == b->count;
}

static bool hides(const struct route_conf *earlier, const struct route_conf *route)
{
	return earlier->kind_bits == route->kind_bits &&
	       same_words(&earlier->senders, &route->senders) &&
	       same_words(&earlier->service_ids, &route->service_ids);
}

static const struct route_conf *add_prefix(struct router *router, struct prefix_table *table,
					   const struct route_conf *route, const char *prefix)
{
	struct entry *entry = arena_alloc(&router->memory, 1, sizeof(*entry));
	entry->route = route;
	struct entry *other =
		(struct entry *)prefix_add(table, number_prefix_digits(prefix), entry);
	for (; other && other->route != route; other = other->next) {
		if (hides(other->route, route))
			return other->route;
		if (!other->next)
			other->next = entry;
	}
	return NULL;
}

static struct prefix_table *table_of(struct router *router, const char *account)
{
	struct bytes name = bytes_of_string(account);
	struct prefix_table *table = (struct prefix_table *)strmap_find(&router->by_account, name);
	if (table)
		return table;
	table = arena_alloc(&router->memory, 1, sizeof(*table));
	strmap_add(&router->by_account, name, table);
	VECTOR_ADD(&router->account_tables, table);
	return table;
}

const struct route_conf *router_add(struct router *router, const struct route_conf *route,
				    const char **prefix)
{
	const struct string_list *accounts = &route->accounts;
	for (size_t i = 0; i < accounts->count || !i; i++) {
		struct prefix_table *table = accounts->count ? table_of(router, accounts->items[i])
							     : &router->any_account;
		for (size_t j = 0; j < route->prefixes.count; j++) {
			*prefix = route->prefixes.items[j];
			const struct route_conf *other = add_prefix(router, table, route, *prefix);
			if (other)
				return other;
		}
	}
	return NULL;
}

static bool beats(const struct route_candidate *a, const struct route_candidate *b)
{
	if (!b->route)
		return true;
	if (route_rank(a->route) != route_rank(b->route))
		return route_rank(a->route) > route_rank(b->route);
	return a->prefix_len != b->prefix_len ? a->prefix_len > b->prefix_len : a->route < b->route;
}

static void consider(struct search *search, struct route_candidate candidate)
{
	candidate.mismatch = route_mismatch(candidate.route, search->query);
	if (search->trace)
		search->trace(search->arg, &candidate);
	if (!candidate.mismatch && beats(&candidate, &search->best))
		search->best = candidate;
}

static void search_entries(struct search *search, const struct prefix_table *table)
{
	struct prefix_walk walk = prefix_walk_of(table, search->query->to);
	for (const struct entry *entry; (entry = prefix_next(&walk));)
		for (; entry; entry = entry->next)
			consider(search,
				 (struct route_candidate){ entry->route, .prefix_len = walk.len });
}

static void search_table(struct search *search, const struct router *router)
{
	struct prefix_walk walk = prefix_walk_of(&router->table->prefixes, search->query->to);
	for (const struct route_rows *rows; (rows = prefix_next(&walk));) {
		const struct route_conf *route = &router->routes[rows - router->table->routes];
		consider(search, (struct route_candidate){ route, walk.len, .from_table = true });
		/* Each further look-up in a large table is a miss of the cache. */
		if (search->best.route && !search->trace &&
		    route_rank(search->best.route) >= router->table->highest_rank &&
		    search->best.prefix_len >= walk.len)
			break;
	}
}

struct route_candidate router_match(const struct router *router, const struct route_query *query,
				    route_trace_fn *trace, void *arg)
{
	struct search search = { query, trace, .arg = arg };
	const struct prefix_table *own = strmap_find(&router->by_account, query->account);
	if (own)
		search_entries(&search, own);
	if (router->table)
		search_table(&search, router);
	search_entries(&search, &router->any_account);
	return search.best;
}
