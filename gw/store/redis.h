/* One connection to a Redis server or a sentinel: TLS, login, time-outs and reconnecting. */
#pragma once

#include "gw/net/tls.h"
#include "gw/store/command.h"
#include "gw/store/url.h"

/* Borrowed, and read anew for each attempt to connect. */
struct redis_access {
	const char *user; /* "" for none, and likewise the password */
	const char *password;
	const char *setting; /* where those come from, for messages */
	int db;
	const struct tls_options *tls; /* or NULL */
	int timeout_ms;		       /* of connecting, and of silence while a reply is owed */
	bool loads_scripts;
	bool guards_scripts;
};

/* Each is optional. None may free the connection. */
struct redis_events {
	/* False puts off an attempt to connect. */
	bool (*may_connect)(void *arg);
	/* Logged in, and the scripts are loaded. */
	void (*up)(void *arg);
	/* A connection or an attempt has ended. `refused`: trying again is unlikely to help. */
	void (*down)(void *arg, const char *why, bool refused);
	/* What has been sent is about to be written; more may be sent with it. */
	void (*writing)(void *arg);
	/* A message of a channel that was subscribed to. */
	store_reply_fn *message;
	void *arg;
};

struct redis;

/* It connects once it has an address. */
struct redis *redis_new(struct event_base *base, const struct redis_access *access,
			const struct redis_events *events);

/* No callback runs. Accepts NULL. */
void redis_free(struct redis *redis);

/* A connection to another address is dropped. With "" it stays down. */
void redis_set_address(struct redis *redis, const char *address);
const char *redis_address(const struct redis *redis);

bool redis_is_up(const struct redis *redis);

/* Up, with no reply owed. */
bool redis_is_idle(const struct redis *redis);

/*
 * Sends `command` followed by the arguments of `more`, which may be NULL. fn runs once, from the
 * loop: with the reply, an error reply included, or with NULL if there is no connection or it ends.
 */
void redis_send(struct redis *redis, const struct command *command, const struct command *more,
		store_reply_fn *fn, void *arg);

/* The same for words that single spaces part, and then `last` unless that is NULL. */
void redis_ask(struct redis *redis, const char *words, const char *last, store_reply_fn *fn,
	       void *arg);

/* Sends nothing, and gives fn NULL from the loop. */
void redis_refuse(struct redis *redis, store_reply_fn *fn, void *arg);

/* In a reply's callback: takes the reply over, for freeReplyObject(). */
redisReply *redis_keep_reply(struct redis *redis);

/* Writes what has been sent now, rather than later in this turn of the loop. */
void redis_flush(struct redis *redis);

/* Gives the connection up; a new one follows. */
void redis_drop(struct redis *redis, const char *why);

/* Whether an error reply starts with that code. */
bool reply_is_error(const redisReply *reply, const char *code);

/* Whether it is an error with which Redis turns a command away unrun, for the time being. */
bool reply_is_passing_error(const redisReply *reply);
