/* CMPP's results, submits and reports, to and from the core's terms. */
#include "gw/fixed/cmpp.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/decimal.h"

enum {
	BILLING_ONLY = 2, /* Registered_Delivery */
	ORIGIN_VERSION = 1,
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

enum cmpp_result cmpp_result_of_error(int err)
{
	if (err >= 0)
		return (enum cmpp_result)err;
	if (err == -ENOENT)
		return CMPP_WRONG_GATEWAY;
	return err == -EINVAL ? CMPP_MALFORMED : cmpp_result_of(intake_refusal(err));
}

enum cmpp_result cmpp_result_of_decoding(int err)
{
	if (err == -ENOTSUP)
		return CMPP_BAD_COMMAND;
	return err == -EMSGSIZE ? CMPP_BAD_LENGTH : CMPP_MALFORMED;
}

struct bytes cmpp_origin_encode(uint8_t storage[CMPP_ORIGIN_MAX], const struct cmpp_origin *origin)
{
	struct writer w = writer_of(storage, CMPP_ORIGIN_MAX);
	write_u8(&w, ORIGIN_VERSION);
	write_u8(&w, (uint8_t)origin->payer);
	if (origin->forwarded) {
		write_u64(&w, origin->msg_id);
		write_bytes(&w, origin->msg_src);
	}
	return writer_bytes(&w);
}

struct cmpp_origin cmpp_origin_of(const struct message *message)
{
	struct cmpp_origin origin = { .payer = CMPP_PAYER_SP };
	struct reader r = reader_of(message->extra);
	if (message->protocol != PROTOCOL_CMPP || read_u8(&r) != ORIGIN_VERSION)
		return origin;
	origin.payer = read_u8(&r);
	origin.msg_id = read_u64(&r);
	origin.forwarded = !r.failed;
	if (origin.forwarded)
		origin.msg_src = bytes_of(r.ptr, r.left);
	return origin;
}

/* The faults that only CMPP has. */
static enum cmpp_result check_submit(enum refusal *refusal, uint32_t version,
				     const struct cmpp_submit *submit, struct why *why)
{
	if (submit->registered_delivery > (version == CMPP_V2 ? BILLING_ONLY : 1))
		return why_set(why, CMPP_MALFORMED, "this version has no Registered_Delivery %u",
			       submit->registered_delivery);
	*refusal = REFUSAL_FEE;
	if (submit->fee_user_type > CMPP_PAYER_NAMED)
		return why_set(why, CMPP_BAD_FEE_CODE, "Fee_UserType %u is above 3",
			       submit->fee_user_type);
	if (!fixed_is_price(submit->fee_type))
		return why_set(why, CMPP_BAD_FEE_CODE, "FeeType is not digits");
	if (!fixed_is_price(submit->fee_code))
		return why_set(why, CMPP_BAD_FEE_CODE, "FeeCode is not digits");
	if (submit->fee_user_type == CMPP_PAYER_NAMED && !submit->fee_terminal_type &&
	    !fixed_is_payer(submit->fee_terminal_id))
		return why_set(why, CMPP_BAD_FEE_TERMINAL_ID, "Fee_terminal_Id is not a number");
	*refusal = REFUSAL_RECIPIENT;
	if (submit->dest_terminal_type == 1)
		return why_set(why, CMPP_BAD_DEST_TERMINAL_ID,
			       "Dest_terminal_type is 1, and we know no pseudonyms");
	return CMPP_OK;
}

enum cmpp_result cmpp_read_submit(struct cmpp_submission *out, uint32_t version,
				  const struct cmpp_submit *submit, struct why *why)
{
	enum cmpp_result result = check_submit(&out->refusal, version, submit, why);
	if (result != CMPP_OK)
		return result;
	out->fields = (struct submission){
		.protocol = PROTOCOL_CMPP,
		.from = submit->src_id,
		.billing_only = submit->registered_delivery == BILLING_ONLY,
		.pid = (uint8_t)submit->tp_pid,
		.priority = MIN(submit->msg_level, PRIORITIES - 1),
		.report = submit->registered_delivery ? REPORT_ALWAYS : REPORT_NEVER,
		.service_id = submit->service_id,
		.fee_type = submit->fee_type,
		.fee_code = submit->fee_code,
	};
	if (submit->fee_user_type == CMPP_PAYER_NAMED)
		out->fields.fee_user = fixed_payer(submit->fee_terminal_id);
	if (!fixed_is_free(submit->fee_code))
		out->fields.extra = cmpp_origin_encode(
			out->extra, &(struct cmpp_origin){ .payer = submit->fee_user_type });
	struct why cause;
	if (sms_set_format(&out->fields.content, (uint8_t)submit->msg_fmt, &cause)) {
		out->refusal = REFUSAL_CONTENT;
		return why_set(why, CMPP_BAD_MSG_FMT, "Msg_Fmt: %s", cause.text);
	}
	struct fixed_submit fields = {
		.recipients = &submit->dest_terminal_id,
		.udhi = submit->tp_udhi & 1,
		.user_data = submit->msg_content,
		.one_sms = true,
		.valid_time = submit->valid_time,
		.at_time = submit->at_time,
	};
	out->refusal = fixed_read_submit(&out->fields, out->to, &fields, why);
	return cmpp_result_of(out->refusal);
}

struct cmpp_submit cmpp_draft_body(struct cmpp_draft *draft, const struct link_conf *conf,
				   const struct message *message, const struct sms_part *part)
{
	struct udh_concat place = fixed_place(part);
	struct cmpp_submit body = {
		.pk_total = place.total,
		.pk_number = place.index,
		.registered_delivery = message->receipt,
		.msg_level = message->priority,
		.service_id = fixed_service_id(conf, message),
		.fee_user_type = CMPP_PAYER_SP,
		.tp_pid = message->pid,
		.tp_udhi = part->content.udh.len > 0,
		.msg_fmt = sms_format(&part->content),
		.fee_type = bytes_of_string("01"),
		.fee_code = bytes_of_string("0"),
		.dest_terminal_id = { .count = 1, .items = &draft->destination },
		.msg_content = fixed_user_data(draft->content, part),
	};
	if (message->kind == CDR_MO) {
		body.src_id = fixed_handset(draft->handset, message, false);
		draft->destination = bytes_of_string(message->to);
		return body;
	}
	body.src_id = fixed_sender(message);
	draft->destination = fixed_handset(draft->handset, message, !conf->forward);
	body.msg_src = bytes_of_string(conf->corp_id ?: conf->system_id);
	body.valid_time = fixed_validity(draft->validity, conf, message);
	body.fee_code = bytes_of_string(conf->fee_code);
	if (conf->fee_type)
		body.fee_type = bytes_of_string(conf->fee_type);
	if (!fixed_is_free(body.fee_code))
		body.fee_user_type = CMPP_PAYER_RECIPIENT;
	return body;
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
		.dest_terminal_id = fixed_recipient(message, cmpp_number_width(wide)),
		.smsc_sequence = smsc_sequence_of(message->parts[0].smsc_id),
	};
	struct writer w = writer_of(storage, CMPP_MAX_REPORT_SIZE);
	cmpp_report_encode(&w, wide ? CMPP_V3 : CMPP_V2, &report);
	return writer_bytes(&w);
}

int cmpp_take_report(struct trunk *trunk, struct bytes content, struct completion done)
{
	struct cmpp_report report;
	struct why why;
	if (cmpp_report_decode(&report, content, &why)) {
		log_warn("link %s: refused a report: %s", trunk->name, why.text);
		return -EINVAL;
	}
	char id[DECIMAL_SIZE];
	struct receipt receipt = fixed_receipt(report.stat, 0);
	receipt.smsc_id = bytes_of_string(decimal_format(id, report.msg_id));
	return receipt_take(trunk, &receipt, done);
}
