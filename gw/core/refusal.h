/* Why intake refuses. Each adapter maps these to its protocol's codes. */
#pragma once

enum refusal {
	REFUSAL_NONE,
	REFUSAL_UNAVAILABLE, /* temporary: Redis is away or full, or the gateway is stopping */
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
	REFUSAL_COUNT,
};

/* A word for logs and metrics. */
const char *refusal_name(enum refusal refusal);
