/* The names of intake's refusals. */
#include "gw/core/refusal.h"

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
