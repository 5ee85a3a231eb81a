/* A route: which messages it takes, and which of its links each one gets. */
#pragma once

#include "base/string_list.h"

struct link_conf;

/* The values are those of enum cdr_kind. */
enum route_kind {
	ROUTE_MT,
	ROUTE_MO,
	ROUTE_PUSH,
};

/* Ended by NULL. */
extern const char *const route_kind_names[];

struct link_list {
	const struct link_conf **items;
	size_t count;
};

/* An empty list of accounts, senders or service ids matches any. */
struct route_conf {
	const char *name;
	struct string_list prefixes;
	struct string_list accounts;
	struct string_list senders;
	struct string_list service_ids;
	struct string_list kinds;
	unsigned kind_bits; /* BIT() of each of kinds */

	struct link_list links; /* at least one, unless it takes only pushes, and has a sip_link */
	/* Each is empty, or has a value for each link. */
	struct {
		int *items;
		size_t count;
	} weights;
	struct {
		int64_t *items;
		size_t count;
	} costs;
	struct link_list backup_links;
	const struct link_conf *sip_link; /* or NULL */
	bool use_sip;
};

struct route_query {
	struct bytes to; /* digits (routing/number.h); for ROUTE_MO the service number */
	struct bytes account;
	struct bytes from;
	struct bytes service_id;
	unsigned kind;
};

/* The setting that keeps the route from taking the message, or NULL. Prefixes are not looked at. */
const char *route_mismatch(const struct route_conf *route, const struct route_query *query);

/* Of two routes that both match, the higher rank wins, whatever their prefixes. */
unsigned route_rank(const struct route_conf *route);

typedef bool route_usable_fn(const struct link_conf *link, void *arg);

/*
 * The cheapest usable links share the messages by weight; without one, the first usable backup
 * takes them; else NULL. The same `spread` gives the same link, and should be well mixed. A NULL
 * `usable` takes all links.
 */
const struct link_conf *route_pick(const struct route_conf *route, uint32_t spread,
				   route_usable_fn *usable, void *arg);

/* Backups included. */
bool route_has_link(const struct route_conf *route, const struct link_conf *link);

enum {
	ROUTE_LINKS_MAX = 64
};

/* Fills in each link's share of the messages by the rule of route_pick(). Returns their sum. */
unsigned route_shares(const struct route_conf *route, unsigned shares[ROUTE_LINKS_MAX],
		      route_usable_fn *usable, void *arg);
