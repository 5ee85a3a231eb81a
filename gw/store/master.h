/*
 * A Redis master: one connection for commits and calls, and one for look-ups. A reply is handed
 * over, in order, only once the master's replicas have all that its command wrote.
 */
#pragma once

#include "gw/store/redis.h"

/* Borrowed, and it may change. */
struct master_options {
	struct redis_access access;
	int confirm_replicas; /* or CONFIRM_REPLICAS_AUTO */
	bool replaceable;     /* by a failover */
};

struct master;

struct master_events {
	/* Optional. False puts off an attempt to connect. */
	bool (*may_connect)(void *arg);
	void (*up)(void *arg, struct master *master);
	/* Also after each failed attempt. `refused`: trying again is unlikely to help. */
	void (*down)(void *arg, struct master *master, const char *why, bool refused);
	void *arg;
};

/* What those who would promote one of its replicas know of them. */
struct replica_count {
	int known; /* dead or alive */
	int alive;
};

/* A replaceable one connects once it has an address and a count of replicas. */
struct master *master_new(struct event_base *base, const struct master_options *options,
			  const struct master_events *events);

/* No callback runs. Accepts NULL. */
void master_free(struct master *master);

/* With "" it stays down. */
void master_set_address(struct master *master, const char *address);
const char *master_address(const struct master *master);
void master_count_replicas(struct master *master, struct replica_count count);

bool master_is_up(const struct master *master);

/* Why it is not up: "" until the first attempt at this address has failed. */
const char *master_trouble(const struct master *master);

/* As redis_send(). `apart` is for a command that only reads, and need keep no order. */
void master_send(struct master *master, bool apart, const struct command *command,
		 const struct command *more, store_reply_fn *fn, void *arg);
void master_flush(struct master *master);
void master_drop(struct master *master, const char *why);
