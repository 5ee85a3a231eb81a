/* What outlet.c and lane.c share. */
#pragma once

#include "gw/core/internal.h"

/* One account's messages of one priority for one outlet: the head in memory, the rest in Redis. */
struct lane {
	struct outlet *outlet;
	struct account *account;
	unsigned priority;
	bool orphaned; /* its link is gone, so its queue is read only to be routed again */
	bool busy;     /* in outlet->busy */
	TAILQ_HEAD(, message) messages;
	unsigned count;
	uint64_t parked;
	unsigned taking;   /* asked of Redis */
	unsigned reserved; /* places kept for those */
	TAILQ_ENTRY(lane) busy_entry;
	LIST_ENTRY(lane) of_outlet;
	LIST_ENTRY(lane) of_account;
	LIST_ENTRY(lane) of_all;
	char queue[];
};

struct lanes {
	LIST_HEAD(, lane) all;
	size_t places; /* taken or reserved, in all lanes */
	TAILQ_HEAD(, outlet) woken;
	struct event *pump;
};

/* Asks Redis for more if its part in memory is running low. */
void lane_refill(struct lane *lane);

/* Parks all that it has in memory. */
void lane_spill(struct lane *lane);

void outlets_pump(evutil_socket_t fd, short what, void *arg);
