/* The links that carry SMS. A type of link is one driver, and one row of the table in link.c. */
#pragma once

#include "gw/gateway.h"
#include "gw/link_health.h"

extern const struct module links_module;

/*
 * For a link that carries SMS, once links have started. It is up while it can send; if some of its
 * connections are missing all the same, reason says why.
 */
struct link_health links_health(const struct gateway *gateway, const struct link_conf *conf);

/* The first member of a driver's own struct. */
struct link {
	const struct link_driver *driver;
	struct trunk *trunk;
};

/* The steps are those of struct module. */
struct link_driver {
	int (*start)(struct link **out, struct trunk *trunk, struct why *why);
	void (*drain)(struct link *link);
	bool (*drained)(const struct link *link);
	void (*stop)(struct link *link);
	void (*free)(struct link *link);
	struct link_health (*health)(const struct link *link);
};
