/* The names of intake's refusals, and those that a commit makes. */
#include "gw/core/refusal.h"

#include <errno.h>

#include "base/macros.h"

const char *refusal_of_limit(int err, enum refusal *refusal)
{
	static const struct {
		int err;
		enum refusal refusal;
		const char *cause;
	} limits[] = {
		{ -EDQUOT, REFUSAL_BALANCE, "the prepaid balance does not cover this" },
		{ -ERANGE, REFUSAL_QUOTA, "the account's daily_quota is used up" },
		{ -ENOBUFS, REFUSAL_BACKLOG, "the account has reached its max_backlog" },
	};
	for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
		if (limits[i].err == err) {
			*refusal = limits[i].refusal;
			return limits[i].cause;
		}
	}
	return NULL;
}

const char *refusal_name(enum refusal refusal)
{
	static const char *const names[REFUSAL_COUNT] = {
		[REFUSAL_NONE] = "none",
		[REFUSAL_UNAVAILABLE] = "unavailable",
		[REFUSAL_BUSY] = "busy",
		[REFUSAL_SENDER] = "sender",
		[REFUSAL_RECIPIENT] = "recipient",
		[REFUSAL_NO_ROUTE] = "no_route",
		[REFUSAL_CONTENT] = "content",
		[REFUSAL_TOO_LONG] = "too_long",
		[REFUSAL_SCHEDULE] = "schedule",
		[REFUSAL_VALIDITY] = "validity",
		[REFUSAL_SERVICE_ID] = "service_id",
		[REFUSAL_FEE] = "fee",
		[REFUSAL_FORBIDDEN] = "forbidden",
		[REFUSAL_RATE] = "rate",
		[REFUSAL_BACKLOG] = "backlog",
		[REFUSAL_MEMORY] = "memory",
		[REFUSAL_QUOTA] = "quota",
		[REFUSAL_BALANCE] = "balance",
		[REFUSAL_BLOCKED_NUMBER] = "blocked_number",
		[REFUSAL_BLOCKED_WORD] = "blocked_word",
		[REFUSAL_RECIPIENT_CAP] = "recipient_cap",
	};
	return names[refusal];
}
