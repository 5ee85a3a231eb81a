/* CMPP's results and status reports, to and from the core's terms. */
#include "gw/fixed/cmpp.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/decimal.h"
#include "gw/core/receipt.h"

enum {
	WIDE_NUMBER_WIDTH = 32,
};

/* No default, so that the compiler points here when intake learns a new refusal. */
enum cmpp_result cmpp_result_of(enum refusal refusal)
{
	switch (refusal) {
	case REFUSAL_NONE:
		return CMPP_OK;
	case REFUSAL_SENDER:
		return CMPP_BAD_SRC_ID;
	case REFUSAL_RECIPIENT:
		return CMPP_BAD_DEST_TERMINAL_ID;
	case REFUSAL_NO_ROUTE:
		return CMPP_NO_ROUTE;
	case REFUSAL_CONTENT:
		return CMPP_BAD_CONTENT;
	case REFUSAL_TOO_LONG:
		return CMPP_TOO_LONG;
	case REFUSAL_SCHEDULE:
		return CMPP_BAD_AT_TIME;
	case REFUSAL_VALIDITY:
		return CMPP_BAD_VALID_TIME;
	case REFUSAL_SERVICE_ID:
		return CMPP_BAD_SERVICE_ID;
	case REFUSAL_FEE:
		return CMPP_BAD_FEE_CODE;
	case REFUSAL_FORBIDDEN:
		return CMPP_FORBIDDEN;
	case REFUSAL_QUOTA:
		return CMPP_QUOTA_USED;
	case REFUSAL_BALANCE:
		return CMPP_NO_BALANCE;
	case REFUSAL_BLOCKED_NUMBER:
		return CMPP_BLOCKED_NUMBER;
	case REFUSAL_BLOCKED_WORD:
		return CMPP_BLOCKED_WORD;
	case REFUSAL_RECIPIENT_CAP:
		return CMPP_RECIPIENT_CAP;
	case REFUSAL_RATE:
	case REFUSAL_BACKLOG:
	case REFUSAL_MEMORY:
	case REFUSAL_UNAVAILABLE:
	case REFUSAL_BUSY:
	case REFUSAL_COUNT:
		break;
	}
	return CMPP_FLOW_CONTROL;
}

/* Failures that the gateway finds have CMPP's own forms; the SMSC's verdicts keep their words. */
static const char *stat_of(char out[OUTCOME_STAT_SIZE], const struct message *message)
{
	const struct outcome *outcome = &message->outcome;
	int kind = outcome->cause == CAUSE_SMSC_SILENT	  ? 'A'
		   : outcome->cause == CAUSE_SMSC_REFUSED ? 'B'
		   : outcome->cause == CAUSE_NO_RECEIPT	  ? 'C'
							  : 0;
	if (!kind)
		return outcome_stat(outcome);
	snprintf(out, OUTCOME_STAT_SIZE, "%c%c:%04u", fixed_went_to_gateway(message) ? 'I' : 'M',
		 kind, MIN(outcome->code, 9999));
	return out;
}

/* The SMSC's id if it is a decimal or hexadecimal number of 32 bits, or else 0. */
static uint32_t smsc_sequence_of(const char *smsc_id)
{
	char *end;
	unsigned long long value = strtoull(smsc_id, &end, 10);
	if (*end)
		value = strtoull(smsc_id, &end, 16);
	return *end || value > UINT32_MAX ? 0 : (uint32_t)value;
}

struct bytes cmpp_write_report(uint8_t storage[CMPP_MAX_REPORT_SIZE], const struct message *message,
			       uint64_t msg_id, bool wide)
{
	char stat[OUTCOME_STAT_SIZE];
	uint8_t submitted[FIXED_TIME_SIZE], done[FIXED_TIME_SIZE];
	fixed_time(submitted, message->accepted_ms);
	fixed_time(done, message->finished_ms);
	struct cmpp_report report = {
		.msg_id = msg_id,
		.stat = bytes_of_string(stat_of(stat, message)),
		.submit_time = fixed_minute(submitted),
		.done_time = fixed_minute(done),
		.dest_terminal_id =
			fixed_recipient(message, wide ? WIDE_NUMBER_WIDTH : FIXED_NUMBER_WIDTH),
		.smsc_sequence = smsc_sequence_of(message->parts[0].smsc_id),
	};
	struct writer w = writer_of(storage, CMPP_MAX_REPORT_SIZE);
	cmpp_report_encode(&w, wide ? CMPP_V3 : CMPP_V2, &report);
	return writer_bytes(&w);
}

int cmpp_take_report(struct trunk *trunk, struct bytes content, struct completion done,
		     struct why *why)
{
	struct cmpp_report report;
	if (cmpp_report_decode(&report, content, why))
		return -EINVAL;
	char id[DECIMAL_SIZE];
	struct receipt receipt = fixed_receipt(report.stat, 0);
	receipt.smsc_id = bytes_of_string(decimal_format(id, report.msg_id));
	return receipt_take(trunk, &receipt, done);
}
