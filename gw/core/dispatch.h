/*
 * What a link does with a message that its consumer took: plan it, send each part that
 * dispatch_next_part() gives as its window allows, release it, and report each part's result.
 * The message is on loan until it is released and no part awaits its result.
 */
#pragma once

#include "gw/core/core.h"

enum {
	/* At most this many windows of a link's messages are sent and not yet recorded as sent. */
	DISPATCH_UNCONFIRMED_WINDOWS = 8,
};

enum part_verdict {
	PART_ACCEPTED,
	PART_RETURNED, /* not its fault (throttling, a lost bind): back to the head of the queue */
	PART_RETRY,    /* again after delay_ms; adds to message->attempts */
	PART_WAIT,     /* the same for what is no failed try, which dispatch_wake() can cut short */
	PART_HANDED,   /* accepted, and known to be delivered: no receipt follows */
	PART_FAILED,   /* ends the message with `outcome` */
};

struct part_result {
	enum part_verdict verdict;
	struct bytes smsc_id; /* PART_ACCEPTED: normalised as its receipts will be; may be empty */
	int64_t delay_ms;
	struct outcome outcome;
};

/*
 * Splits the message for its link; use sms_plan_part() with message->reference. On failure, which
 * takes a change of settings since it was accepted, the message has ended and the loan is over.
 * Broadcasts are not planned, and have the one part 0.
 */
int dispatch_plan(struct message *message, struct sms_plan *plan);

/* The index of the next part to send, which now awaits its result. -1 if there is no more, or
 * none that the link's rate allows now. */
int dispatch_next_part(struct message *message);

/* The consumer will send no further part. Those that it has not asked for are queued again. */
void dispatch_release(struct message *message);

void dispatch_result(struct message *message, unsigned part, const struct part_result *result);

/*
 * In place of dispatch_result(), for a SIP push that has been released: queues it as SMS. False,
 * with the result still owed, if it may not go so or does not fit.
 */
bool dispatch_fall_back(struct message *message);

/* Queues that message now if it is parked after PART_WAIT. */
void dispatch_wake(struct core *core, unsigned shard, uint64_t id);

/* In place of dispatch_release(), before any part is asked for: queues it for another link. */
void dispatch_forward(struct message *message, struct trunk *trunk);
