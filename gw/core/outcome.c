/* How a message ended, in words. */
#include "gw/core/outcome.h"

#include <stdio.h>

static const struct {
	const char *name;
	bool has_code;
} causes[CAUSE_COUNT] = {
	[CAUSE_NONE] = { "", false },
	[CAUSE_RECEIPT] = { "", true },
	[CAUSE_SMSC_REFUSED] = { "smsc_refused", true },
	[CAUSE_SMSC_SILENT] = { "smsc_silent", false },
	[CAUSE_NO_RECEIPT] = { "no_receipt", false },
	[CAUSE_NOT_SENT] = { "not_sent", false },
	[CAUSE_NO_ROUTE] = { "no_route", false },
	[CAUSE_PARTS_MISSING] = { "parts_missing", false },
	[CAUSE_BAD_CONTENT] = { "bad_content", false },
	[CAUSE_SP_REFUSED] = { "sp_refused", true },
	[CAUSE_SP_ABSENT] = { "sp_absent", false },
	[CAUSE_NOT_BROADCAST] = { "not_broadcast", false },
	[CAUSE_BLOCKED] = { "blocked_word", false },
	[CAUSE_HOP_LIMIT] = { "hop_limit", false },
	[CAUSE_SIP_REFUSED] = { "sip_refused", true },
	[CAUSE_SIP_SILENT] = { "sip_silent", false },
	[CAUSE_NOT_REGISTERED] = { "not_registered", false },
};

const char *outcome_stat(const struct outcome *outcome)
{
	static const char *const words[CDR_STATUS_COUNT] = {
		[CDR_DELIVERED] = "DELIVRD", [CDR_SENT] = "DELIVRD",	  [CDR_FAILED] = "UNDELIV",
		[CDR_EXPIRED] = "EXPIRED",   [CDR_CANCELLED] = "DELETED", [CDR_UNKNOWN] = "UNKNOWN",
	};
	if (outcome->stat[0])
		return outcome->stat;
	bool rejected = outcome->status == CDR_FAILED && outcome->cause != CAUSE_RECEIPT;
	return rejected ? "REJECTD" : words[outcome->status];
}

const char *outcome_error(char out[OUTCOME_ERROR_SIZE], const struct outcome *outcome)
{
	out[0] = '\0';
	if (outcome->status == CDR_DELIVERED || outcome->status == CDR_SENT)
		return out;
	const char *name = outcome->cause == CAUSE_RECEIPT ? outcome_stat(outcome)
							   : causes[outcome->cause].name;
	if (causes[outcome->cause].has_code)
		snprintf(out, OUTCOME_ERROR_SIZE, "%s:%u", name, outcome->code);
	else
		snprintf(out, OUTCOME_ERROR_SIZE, "%s", name);
	return out;
}

void outcome_encode(struct buf *out, const struct outcome *outcome)
{
	buf_add_u8(out, (uint8_t)outcome->status);
	buf_add_u8(out, (uint8_t)outcome->cause);
	buf_add_varint(out, outcome->code);
	buf_add_counted_string(out, outcome->stat);
}

void outcome_decode(struct outcome *outcome, struct reader *r)
{
	outcome->status = read_u8(r);
	outcome->cause = read_u8(r);
	outcome->code = (uint32_t)read_varint(r);
	read_counted_string(r, outcome->stat, sizeof(outcome->stat));
	r->failed |= outcome->status >= CDR_STATUS_COUNT || outcome->cause >= CAUSE_COUNT;
}
