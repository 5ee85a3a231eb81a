/* Every link but those to CBCs. A type of link is one driver, and a row of the table in link.c. */
#pragma once

#include "gw/gateway.h"
#include "gw/link_health.h"
#include "gw/net/tls.h"

extern const struct module links_module;

/*
 * These are for such a link, once links have started. It is up while it can send; if
 * some of its connections are missing all the same, reason says why.
 */
struct link_health links_health(const struct gateway *gateway, const struct link_conf *conf);

/*
 * A paused link stays connected and receives, but takes no messages, as if it were down. That holds
 * for this node, until it is resumed or the process ends.
 */
void links_pause(struct gateway *gateway, const struct link_conf *conf, bool paused);
bool links_paused(const struct gateway *gateway, const struct link_conf *conf);

/* Ends its connections in good order, and makes new ones at once. */
void links_rebind(struct gateway *gateway, const struct link_conf *conf);

/* Where the link is to connect if its settings have no `address`. The text is copied. */
void links_suggest_address(struct gateway *gateway, const struct link_conf *conf,
			   const char *address);
bool links_has_address(const struct gateway *gateway, const struct link_conf *conf);

/* Where the peer dials us, or NULL. */
const char *link_listen_address(const struct link_conf *conf);

/* For a connection that the link dials. It borrows from conf. */
struct tls_options link_tls_options(const struct link_conf *conf);

/* The wait before the next attempt to connect, after that many failures in a row. */
int link_reconnect_ms(const struct link_conf *conf, unsigned failures);

/* The first member of a driver's own struct. The driver copies it from the seed it starts with. */
struct link {
	const struct link_driver *driver;
	struct gateway *gateway;
	struct trunk *trunk;
	/* A reload swaps it. A change to how the link connects starts a new link instead. */
	const struct link_conf *conf;
	const char *suggested_address; /* or NULL */
	bool paused;

	/* The driver's to keep. */
	int64_t since_ms; /* wall time at which it last went up or down */
	unsigned owed;	  /* completions that point to it; it is not freed until they have run */
	/* A login was not accepted, and a new driver, here or on another node, would repeat it. */
	bool login_spent;
};

/* The first five steps are those of struct module. */
struct link_driver {
	int (*start)(struct link **out, const struct link *seed, struct why *why);
	void (*drain)(struct link *link);
	bool (*drained)(const struct link *link);
	void (*stop)(struct link *link);
	void (*free)(struct link *link);
	void (*pause)(struct link *link);  /* link->paused has changed */
	void (*reload)(struct link *link); /* optional: link->conf has been swapped */
	struct link_health (*health)(const struct link *link);
	bool one_node; /* of the nodes that share a store, one at a time runs it */
};
