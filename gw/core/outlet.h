/*
 * Where messages leave: a link, an account's reports on one protocol, or its inbound messages.
 * An outlet hands its messages to its consumers in turn, most urgent first, while they have room.
 * What cannot go soon waits in Redis and not in memory.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

struct account;
struct core;
struct lane;
struct message;
struct trunk;

enum {
	PRIORITIES = 4,
};

/* Embedded in a connection or sender. Set the first three fields and zero the rest. */
struct consumer {
	bool (*has_room)(struct consumer *consumer);
	/*
	 * Borrows the message until the consumer reports on it, through dispatch.h for a link and
	 * outbox.h for an SP, which it may do from inside this call. It must report on every one,
	 * also when its connection closes.
	 */
	void (*take)(struct consumer *consumer, struct message *message);
	unsigned rank; /* only the attached consumers of the lowest rank get messages */

	struct outlet *outlet;
	TAILQ_ENTRY(consumer) entry;
};

/* The fields are the core's. */
struct outlet {
	struct core *core;
	struct trunk *trunk;	    /* if it is a link's */
	struct account *inbound_of; /* if it is for inbound messages */
	int64_t idle_since_ms;	    /* steady; since when it has had no consumer on any node */
	TAILQ_HEAD(, consumer) consumers;
	LIST_HEAD(, lane) lanes;
	TAILQ_HEAD(, lane) busy[PRIORITIES]; /* lanes whose first message may be ready */
	unsigned rank;			     /* the lowest among its consumers */
	unsigned rank_elsewhere;  /* the same on other nodes, or UINT_MAX; not kept for reports */
	unsigned unconfirmed;	  /* handed out, and the outcome not yet durable */
	unsigned max_unconfirmed; /* or 0 for no limit */
	bool woken;
	TAILQ_ENTRY(outlet) woken_entry;
};

void outlet_attach(struct outlet *outlet, struct consumer *consumer);

/* Does nothing if the consumer is not attached. Borrowed messages must still be reported on. */
void consumer_detach(struct consumer *consumer);

/* Says that it may have room again. Cheap; messages come later in the loop turn, never from here.
 */
void consumer_wake(struct consumer *consumer);

/* The messages that wait for it, in memory and in Redis. Scheduled ones do not count. */
uint64_t outlet_depth(const struct outlet *outlet);
