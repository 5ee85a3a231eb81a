/* One connection to a Redis server, with what hiredis lacks: login, time-outs and reconnecting. */
#pragma once

#include "gw/store/command.h"
#include "gw/store/url.h"

enum {
	REDIS_TIMEOUT_MS = 5000, /* of silence while a reply is owed */
};

/* Each is optional. */
struct redis_events {
	/* False puts off an attempt to connect. */
	bool (*may_connect)(void *arg);
	/* Logged in, and the scripts are loaded. */
	void (*up)(void *arg);
	/* A connection or an attempt has ended. `refused`: trying again is unlikely to help. */
	void (*down)(void *arg, const char *why, bool refused);
	void *arg;
};

struct redis;

struct redis *redis_new(struct event_base *base, const struct store_url *url,
			const struct redis_events *events);

/* No callback runs. */
void redis_free(struct redis *redis);

bool redis_is_up(const struct redis *redis);
const char *redis_address(const struct redis *redis);

/*
 * Sends `command` followed by the arguments of `more`, which may be NULL. fn runs once, from the
 * loop: with the reply, an error reply included, or with NULL if there is no connection or it ends.
 */
void redis_send(struct redis *redis, const struct command *command, const struct command *more,
		store_reply_fn *fn, void *arg);

/* Writes what has been sent now, rather than in the next turn. Not from a reply's callback. */
void redis_flush(struct redis *redis);

/* Gives the connection up; a new one follows. */
void redis_drop(struct redis *redis, const char *why);

/* Whether an error reply starts with that code. */
bool reply_is_error(const redisReply *reply, const char *code);

/* Whether it is an error with which Redis turns a command away unrun, for the time being. */
bool reply_is_passing_error(const redisReply *reply);
