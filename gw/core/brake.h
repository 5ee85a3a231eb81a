/*
 * The brake holds submits back while many messages wait for their commits. Those who wait for it go
 * on in turn, as soon as a commit has made room.
 */
#pragma once

#include <event2/event.h>
#include <stdbool.h>
#include <sys/queue.h>

struct core;

/* Embedded in its owner's struct, which must last as long as the loop runs. */
struct brake_waiter {
	void (*go)(struct brake_waiter *waiter);
	bool waiting;
	STAILQ_ENTRY(brake_waiter) entry;
};

struct brake {
	STAILQ_HEAD(, brake_waiter) waiters;
	struct event *release;
};

void brake_init(struct core *core);
void brake_free(struct core *core);

bool brake_is_on(const struct core *core);

/* Runs `go` from the loop once the brake is off. One that waits already keeps its place. */
void brake_wait(struct core *core, struct brake_waiter *waiter);

/* The brake may have come off. */
void brake_review(struct core *core);
