/* Why intake refuses. Each adapter maps these to its protocol's codes. */
#pragma once

enum refusal {
	REFUSAL_NONE,
	REFUSAL_UNAVAILABLE, /* temporary: Redis is away, or the gateway is stopping */
	REFUSAL_BUSY,	     /* temporary: too much is waiting for its commit */
	REFUSAL_SENDER,
	REFUSAL_RECIPIENT,
	REFUSAL_NO_ROUTE,
	REFUSAL_CONTENT, /* invalid in its coding, or not a push that compiles */
	REFUSAL_TOO_LONG,
	REFUSAL_SCHEDULE,
	REFUSAL_VALIDITY,
	REFUSAL_SERVICE_ID,
	REFUSAL_FEE,
	REFUSAL_FORBIDDEN, /* the account may not send this broadcast */
	REFUSAL_RATE, /* temporary: the account is over its rate; the protocol's flow-control code
		       */
	REFUSAL_BACKLOG,	/* temporary: the account's max_backlog is reached */
	REFUSAL_MEMORY,		/* temporary: Redis is full, or nearly */
	REFUSAL_QUOTA,		/* the account's daily_quota is used up */
	REFUSAL_BALANCE,	/* its prepaid balance does not cover the message */
	REFUSAL_BLOCKED_NUMBER, /* on a list, or opted out */
	REFUSAL_BLOCKED_WORD,
	REFUSAL_RECIPIENT_CAP, /* that number has had its messages for the day */
	REFUSAL_COUNT,
};

/* A word for logs and metrics. */
const char *refusal_name(enum refusal refusal);

/* If a commit failed with `err` at a limit of the account: sets the refusal, returns the cause. */
const char *refusal_of_limit(int err, enum refusal *refusal);
