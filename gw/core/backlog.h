/* What waits for links and for SPs, and what ops can do about it. */
#pragma once

#include "gw/core/core.h"

enum backlog_kind {
	BACKLOG_LINK,
	BACKLOG_REPORTS,
	BACKLOG_INBOUND,
};

/* One queue. Scheduled messages, and those that wait to be tried again, are in none. */
struct backlog {
	enum backlog_kind kind;
	const struct account *account;
	const struct trunk *trunk; /* BACKLOG_LINK */
	const char *route;	   /* BACKLOG_LINK; "" if its messages are tied to the link */
	enum protocol protocol;	   /* BACKLOG_REPORTS */
	unsigned priority;
	uint64_t depth;
	int64_t oldest_ms; /* since when its first message has waited */
	bool quiet;	   /* held by the account's quiet hours */
};

/* Calls fn for each queue that is not empty. */
void backlog_list(struct core *core, void (*fn)(void *arg, const struct backlog *backlog),
		  void *arg);

/* Messages that wait for a link. NULL, or a priority of -1, matches any. */
struct backlog_filter {
	const struct trunk *trunk;
	const struct account *account;
	int priority;
};

/* ids is borrowed. err is -EIO while Redis is away. */
typedef void backlog_ids_fn(void *arg, const uint64_t *ids, size_t count, int err);

/* The ids of up to `limit` (at most 1,000) from the heads of the queues, for control_read(). */
void backlog_peek(struct core *core, const struct backlog_filter *filter, size_t limit,
		  backlog_ids_fn *fn, void *arg);

/*
 * Moves what is queued now to the link `to`, where it stays, or with NULL ends it as cancelled.
 * A message of which a part has been sent is left alone, and so is a push that cannot go by that
 * link's bearer. Returns how many it will go through; that goes on in the background, and stops if
 * the gateway does.
 */
uint64_t backlog_sweep(struct core *core, const struct backlog_filter *filter, struct trunk *to);
