/* The servers behind store.url, whatever their form, as seen shard by shard. */
#pragma once

#include "gw/store/command.h"
#include "gw/store/url.h"

struct servers_events {
	/* False puts off an attempt to connect. */
	bool (*may_connect)(void *arg);
	/* The shard takes commands. */
	void (*up)(void *arg, unsigned shard);
	/* It does not, or still not. why is a whole sentence. `refused`: waiting will not help. */
	void (*down)(void *arg, unsigned shard, const char *why, bool refused);
	void *arg;
};

struct servers;

/* An embedded server's URL must have been given its socket. conf is borrowed. */
struct servers *servers_new(struct event_base *base, const struct store_url *url,
			    const struct store_conf *conf, const struct servers_events *events);

/* No callback runs. Accepts NULL. */
void servers_free(struct servers *servers);

/* Borrows other settings. Those of connecting hold from the next connection. */
void servers_set_conf(struct servers *servers, const struct store_conf *conf);

/*
 * Sends `command`, and the arguments of `more` or NULL, to the shard's master. fn runs once, from
 * the loop: with the reply, an error included, once the replicas have confirmed it; or with NULL,
 * and then the outcome is unknown. A shard's replies come in the order in which the commands ran,
 * except for those sent `apart`, which must only read.
 */
void servers_send(struct servers *servers, unsigned shard, bool apart,
		  const struct command *command, const struct command *more, store_reply_fn *fn,
		  void *arg);

/* Writes what has been sent now, rather than later in this turn of the loop. */
void servers_flush(struct servers *servers);

/* Gives up the connections to the shard's master; new ones follow. */
void servers_drop(struct servers *servers, unsigned shard, const char *why);

/* Whether two shards are on one server. */
bool servers_share(const struct servers *servers, unsigned shard, unsigned other);
