/* Message states as PAP states. */
#include "gw/push/fate.h"

#include <stdio.h>

#include "gw/core/core.h"

/* PAP calls an unconfirmed push delivered once it has been sent. */
static const struct {
	enum pap_state state;
	enum pap_code code;
	const char *desc;
} endings[CDR_STATUS_COUNT] = {
	[CDR_DELIVERED] = { PAP_DELIVERED, PAP_OK, "the handset received it" },
	[CDR_SENT] = { PAP_DELIVERED, PAP_OK, "the SMS centre took it; no receipt was asked" },
	[CDR_FAILED] = { PAP_UNDELIVERABLE, PAP_SERVICE_FAILURE, "failed" },
	[CDR_EXPIRED] = { PAP_EXPIRED, PAP_SERVICE_FAILURE, "expired" },
	[CDR_CANCELLED] = { PAP_CANCELLED, PAP_OK, "cancelled" },
	[CDR_UNKNOWN] = { PAP_UNKNOWN, PAP_SERVICE_FAILURE, "the outcome is unknown" },
};

/* After YD/T 1937, annex A. Any other status is a plain failure. */
static const struct {
	uint32_t status;
	enum pap_state state;
	enum pap_code code;
} sip_refusals[] = {
	{ 403, PAP_REJECTED, PAP_FORBIDDEN },
	{ 404, PAP_UNDELIVERABLE, PAP_ADDRESS_NOT_FOUND },
	{ 604, PAP_UNDELIVERABLE, PAP_ADDRESS_NOT_FOUND },
	{ 413, PAP_UNDELIVERABLE, PAP_CAPABILITIES_MISMATCH },
	{ 415, PAP_UNDELIVERABLE, PAP_CAPABILITIES_MISMATCH },
	{ 488, PAP_UNDELIVERABLE, PAP_CAPABILITIES_MISMATCH },
	{ 606, PAP_UNDELIVERABLE, PAP_CAPABILITIES_MISMATCH },
	{ 503, PAP_UNDELIVERABLE, PAP_SERVICE_UNAVAILABLE },
};

static void refine_for_sip(struct push_fate *fate, const struct outcome *outcome)
{
	fate->by_sip = true;
	if (outcome->status == CDR_DELIVERED)
		snprintf(fate->desc, sizeof(fate->desc), "the handset confirmed it by SIP");
	if (outcome->cause == CAUSE_NOT_REGISTERED)
		fate->code = PAP_BEARER_NOT_AVAILABLE;
	for (size_t i = 0; outcome->cause == CAUSE_SIP_REFUSED && i < ARRAY_SIZE(sip_refusals);
	     i++) {
		if (sip_refusals[i].status == outcome->code) {
			fate->state = sip_refusals[i].state;
			fate->code = sip_refusals[i].code;
		}
	}
}

void push_fate_set(struct push_fate *fate, enum pap_state state, enum pap_code code,
		   const char *desc)
{
	*fate = (struct push_fate){ .state = state, .code = code };
	bytes_to_string(fate->desc, sizeof(fate->desc), bytes_of_string(desc));
}

void push_fate_passed_over(struct push_fate *fate)
{
	push_fate_set(fate, PAP_REJECTED, PAP_NOT_POSSIBLE,
		      "not sent: the push that it replaced was no longer pending here");
}

void push_fate_of_message(struct push_fate *fate, const struct message *message)
{
	if (!message_has_ended(message)) {
		push_fate_set(fate, PAP_PENDING, PAP_ACCEPTED,
			      message->state == MESSAGE_SENT ? "sent on; waiting for the outcome"
							     : "waiting to be sent");
		fate->by_sip = message->bearer != BEARER_SMS;
		return;
	}
	enum cdr_status status = message->outcome.status;
	push_fate_set(fate, endings[status].state, endings[status].code, endings[status].desc);
	char error[OUTCOME_ERROR_SIZE];
	if (status == CDR_SENT && message->kind == CDR_BROADCAST)
		snprintf(fate->desc, sizeof(fate->desc),
			 message_is_file(message) ? "the file has been sent whole"
						  : "accepted by the CBC");
	else if (fate->code != PAP_OK && *outcome_error(error, &message->outcome))
		snprintf(fate->desc, sizeof(fate->desc), "%s: %s", endings[status].desc, error);
	fate->event_ms = message->finished_ms;
	if (message->bearer != BEARER_SMS)
		refine_for_sip(fate, &message->outcome);
}

void push_tally_add(struct push_tally *tally, const struct push_fate *fate)
{
	int64_t latest_ms = MAX(tally->last.event_ms, fate->event_ms);
	tally->total++;
	tally->by_sip += fate->by_sip;
	tally->in_state[fate->state]++;
	tally->last = *fate;
	tally->last.event_ms = latest_ms;
}

void push_fate_of_group(struct push_fate *fate, const struct push_tally *tally)
{
	size_t pending = tally->in_state[PAP_PENDING];
	size_t delivered = tally->in_state[PAP_DELIVERED];
	*fate = tally->last;
	if (tally->total == 1)
		return;
	if (pending) {
		push_fate_set(fate, PAP_PENDING, PAP_ACCEPTED, "");
	} else if (delivered) {
		fate->state = PAP_DELIVERED;
		fate->code = PAP_OK;
	} else if (tally->in_state[fate->state] != tally->total) {
		fate->state = PAP_UNDELIVERABLE;
		fate->code = PAP_SERVICE_FAILURE;
	}
	snprintf(fate->desc, sizeof(fate->desc), "%zu of %zu delivered, %zu pending", delivered,
		 tally->total, pending);
	size_t len = strlen(fate->desc);
	if (tally->by_sip)
		snprintf(fate->desc + len, sizeof(fate->desc) - len, "; %zu by SIP", tally->by_sip);
	fate->by_sip = tally->by_sip == tally->total;
}

struct pap_result push_fate_result(const struct push_fate *fate, const char *address)
{
	return (struct pap_result){
		.address = address,
		.state = fate->state,
		.code = fate->code,
		.desc = fate->desc,
		.event_ms = fate->event_ms,
	};
}
