/* A connection to any one of several servers that know where the masters are, and ask it often. */
#pragma once

#include "gw/store/redis.h"

struct scout_events {
	/* Time to send the questions. The last ones have been answered. */
	void (*ask)(void *arg, struct redis *redis);
	/* The server is of no use, and the next will be tried. */
	void (*down)(void *arg, const char *address, const char *why, bool refused);
	void *arg;
};

struct scout;

/* Starts with the addresses of the URL. access is borrowed. */
struct scout *scout_new(struct event_base *base, const struct redis_access *access,
			const struct store_url *url, const struct scout_events *events);

/* No callback runs. Accepts NULL. */
void scout_free(struct scout *scout);

/* The server that is being asked. */
const char *scout_address(const struct scout *scout);

/* Replaces the servers to try besides those of the URL. */
void scout_learn(struct scout *scout, const struct store_address *addresses, size_t count);

/* Asks again soon. */
void scout_hurry(struct scout *scout);

/* The same, and if this server has had its time, goes on to the next: it may be cut off. */
void scout_doubt(struct scout *scout);

/* Reports the server as down and goes on to the next. */
void scout_reject(struct scout *scout, const char *why, bool refused);
