/* What outlet.c and lane.c share. */
#pragma once

#include "gw/core/internal.h"

enum {
	LANE_BUCKET_BITS = 12,
};

struct lane_key {
	struct outlet *outlet;
	struct account *account;
	unsigned priority;
	const char *route; /* see struct message */
	unsigned shard;	   /* the account's, but for an inbound message that changed account */
};

/* The messages of one key: the head in memory, the rest in Redis. */
struct lane {
	struct lane_key key;
	bool moving; /* its link is down or gone, so its queue is read only to be routed again */
	bool quiet;  /* its account's quiet hours hold it */
	bool busy;   /* in outlet->busy */
	TAILQ_HEAD(, message) messages;
	unsigned count;
	uint64_t parked;
	int64_t parked_since_ms;
	unsigned unheard_ticks; /* since the store last told of its queue */
	unsigned turns_to_skip;
	uint64_t sweep_left; /* see backlog_sweep() */
	int64_t sweep_until_ms;
	struct trunk *sweep_to;
	unsigned taking;   /* asked of Redis */
	unsigned reserved; /* places kept for those */
	TAILQ_ENTRY(lane) busy_entry;
	LIST_ENTRY(lane) of_outlet;
	LIST_ENTRY(lane) of_account;
	LIST_ENTRY(lane) of_all;
	SLIST_ENTRY(lane) of_bucket;
	char queue[];
};

struct lanes {
	LIST_HEAD(, lane) all;
	size_t places; /* taken or reserved, in all lanes */
	TAILQ_HEAD(, outlet) woken;
	struct event *pump;
	SLIST_HEAD(lane_bucket, lane) buckets[1 << LANE_BUCKET_BITS];
};

/* Asks Redis for more if its part in memory is running low. */
void lane_refill(struct lane *lane);

/* Since when a message has waited, which is its place in the queue. */
int64_t lane_order(const struct message *message);

/* Cancels or moves a message of a lane that is being swept, unless it must be left alone. */
bool backlog_sweep_one(struct lane *lane, struct message *message);

/* Parks all that it has in memory. */
void lane_spill(struct lane *lane);

void outlets_pump(evutil_socket_t fd, short what, void *arg);
