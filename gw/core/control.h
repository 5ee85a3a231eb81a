/*
 * Reading, cancelling and replacing a message by its id. An account sees only its own. Callbacks
 * come from the loop; while Redis is away a cancel or replace that has begun waits for it.
 */
#pragma once

#include "gw/core/core.h"

/* message is a copy, valid in the call. err is -ENOENT, or -EIO while Redis is away. */
typedef void control_read_fn(void *arg, const struct message *message, int err);

/* account may be NULL, for staff. An ended message is found for store.trace_hours. */
void control_read(struct core *core, struct account *account, uint64_t id, control_read_fn *fn,
		  void *arg);

/*
 * Ends a message as cancelled if no part of it has gone to the SMSC. `done` gets 0 once that is
 * durable, -EALREADY if it is too late, -ENOENT for an unknown id, and -EAGAIN if another node does
 * not give it up. Returns -EAGAIN, and `done` does not run, while Redis is away.
 */
int control_cancel(struct account *account, uint64_t id, struct completion done);

struct replacement {
	struct bytes data; /* user data in the message's coding, led by a header if it had one */
	enum report_wish report;
	int64_t schedule_ms; /* 0 keeps the old */
	int64_t expires_ms;  /* likewise */
};

/* As control_cancel(). `done` gets -EINVAL if the new content or times cannot be sent. */
int control_replace(struct account *account, uint64_t id, const struct replacement *replacement,
		    struct completion done);

/* ids is borrowed. err is -EIO while Redis is away. */
typedef void control_search_fn(void *arg, const uint64_t *ids, size_t count, int err);

/*
 * The ids of up to `limit` messages of the last store.trace_hours to or from a handset, highest
 * (newest) first and below `before` unless that is 0. `digits` is as number_parse() gives it. An id
 * may be of another number, or of no message: check each with control_read() and message_handset().
 */
void control_search(struct core *core, const char *digits, uint64_t before, size_t limit,
		    control_search_fn *fn, void *arg);
