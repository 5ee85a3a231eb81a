/* SMGP's Submit. */
#include "gw/sp/fixed.h"
#include "gw/sp/smgp/common.h"

/* No default, so that the compiler points here when intake learns a new refusal. */
static enum smgp_status status_of(enum refusal refusal)
{
	switch (refusal) {
	case REFUSAL_NONE:
		return SMGP_OK;
	case REFUSAL_SENDER:
		return SMGP_BAD_SRC_TERM_ID;
	case REFUSAL_RECIPIENT:
		return SMGP_BAD_DEST_TERM_ID;
	case REFUSAL_NO_ROUTE:
		return SMGP_NO_ROUTE;
	case REFUSAL_CONTENT:
		return SMGP_BAD_CONTENT;
	case REFUSAL_TOO_LONG:
		return SMGP_BAD_MSG_LENGTH;
	case REFUSAL_SCHEDULE:
		return SMGP_BAD_AT_TIME;
	case REFUSAL_VALIDITY:
		return SMGP_BAD_VALID_TIME;
	case REFUSAL_SERVICE_ID:
		return SMGP_BAD_SERVICE_ID;
	case REFUSAL_FEE:
		return SMGP_BAD_FEE_CODE;
	case REFUSAL_FORBIDDEN:
		return SMGP_FORBIDDEN;
	case REFUSAL_QUOTA:
		return SMGP_QUOTA_USED;
	case REFUSAL_BALANCE:
		return SMGP_NO_BALANCE;
	case REFUSAL_BLOCKED_NUMBER:
		return SMGP_BLOCKED_NUMBER;
	case REFUSAL_BLOCKED_WORD:
		return SMGP_BLOCKED_WORD;
	case REFUSAL_RECIPIENT_CAP:
		return SMGP_RECIPIENT_CAP;
	case REFUSAL_RATE:
	case REFUSAL_BACKLOG:
	case REFUSAL_MEMORY:
	case REFUSAL_UNAVAILABLE:
	case REFUSAL_BUSY:
	case REFUSAL_COUNT:
		break;
	}
	return SMGP_BUSY;
}

/* The faults that only SMGP has. */
static enum smgp_status check_submit(struct session *session, const struct smgp_submit *submit)
{
	if (!(session->modes & SESSION_SENDS)) {
		session_complain(session, "Submit on a connection with LoginMode 1");
		return SMGP_BAD_COMMAND;
	}
	if (submit->msg_type != SMGP_MSG_TYPE_MT && session->version == SMGP_V3) {
		session_complain(session, "Submit: MsgType is %u, not 6", submit->msg_type);
		return SMGP_BAD_MSG_TYPE;
	}
	if (submit->priority >= PRIORITIES) {
		session_complain(session, "Submit: Priority %u is above 3", submit->priority);
		return SMGP_BAD_PRIORITY;
	}
	const struct {
		const char *name;
		struct bytes value;
		enum smgp_status status;
	} fees[] = {
		{ "FeeType", submit->fee_type, SMGP_BAD_FEE_TYPE },
		{ "FeeCode", submit->fee_code, SMGP_BAD_FEE_CODE },
		{ "FixedFee", submit->fixed_fee, SMGP_BAD_FIXED_FEE },
	};
	for (size_t i = 0; i < ARRAY_SIZE(fees); i++) {
		if (!fixed_is_price(fees[i].value)) {
			session_refuse(session, REFUSAL_FEE, "%s is not digits", fees[i].name);
			return fees[i].status;
		}
	}
	if (!fixed_is_payer(submit->charge_term_id)) {
		session_refuse(session, REFUSAL_FEE, "ChargeTermID is not a number");
		return SMGP_BAD_CHARGE_TERM_ID;
	}
	return SMGP_OK;
}

/* A monthly fee is in FixedFee, unless the client puts it in FeeCode, as 1.3 does. */
static struct bytes price_of(const struct smgp_submit *submit)
{
	bool monthly = bytes_equal(submit->fee_type, bytes_of_string("02"));
	return monthly && !fixed_is_free(submit->fixed_fee) ? submit->fixed_fee : submit->fee_code;
}

/* The bytes of the character that starts at text[0], of which two can be read. */
static size_t character_len(enum sms_coding coding, const uint8_t *text)
{
	if (coding == SMS_UCS2)
		return (text[0] & 0xFC) == 0xD8 ? 4 : 2;
	if (coding == SMS_GBK && text[0] > 0x80)
		return text[1] >= '0' && text[1] <= '9' ? 4 : 2;
	return 1;
}

/* A report's `text`: the content's length, and its start up to a whole character. */
static void quote(uint8_t out[SMGP_TEXT_DIGITS + SMGP_TEXT_BYTES],
		  const struct sms_content *content)
{
	size_t total = sms_user_data_len(content), len = content->data.len;
	for (size_t i = SMGP_TEXT_DIGITS; i > 0; i--, total /= 10)
		out[i - 1] = (uint8_t)('0' + total % 10);
	if (len > SMGP_TEXT_BYTES) {
		size_t next = 0;
		for (len = 0; len < SMGP_TEXT_BYTES; len = next) {
			next += character_len(content->coding, content->data.ptr + len);
			if (next > SMGP_TEXT_BYTES)
				break;
		}
	}
	struct writer w = writer_of(out + SMGP_TEXT_DIGITS, SMGP_TEXT_BYTES);
	write_padded(&w, bytes_of(content->data.ptr, len), SMGP_TEXT_BYTES);
}

static void answer_submit(struct request *request, int err)
{
	uint8_t id[SMGP_MSG_ID_SIZE];
	smgp_sp_send_status(request->session, SMGP_SUBMIT, request->sequence,
			    err ? bytes_of(NULL, 0)
				: smgp_sp_format_id(id, request->session, request->id),
			    err ? status_of(intake_refusal(err)) : SMGP_OK);
}

static enum smgp_status commit(struct session *session, uint32_t sequence,
			       const struct submission *submission)
{
	struct intake *intake = intake_new(session->account);
	uint64_t first_id;
	struct why why;
	enum refusal refusal = intake_add(intake, submission, &first_id, &why);
	session_note_intake(session, refusal, &why);
	if (refusal) {
		intake_free(intake);
		return refusal == REFUSAL_VALIDITY ? SMGP_EXPIRED : status_of(refusal);
	}
	struct request *request =
		request_new(session, sizeof(*request), SMGP_SUBMIT, sequence, answer_submit);
	request->id = core_take_minute_ids(session->core, (uint32_t)submission->to_count);
	struct smgp_extra extra = { .version = SMGP_EXTRA_VERSION };
	quote(extra.text, &submission->content);
	for (size_t i = 0; submission->report != REPORT_NEVER && i < intake_count(intake); i++) {
		uint64_t recipient = intake_message(intake, i)->known_id - first_id;
		smgp_sp_format_id(extra.msg_id, session, request->id + recipient);
		intake_set_extra(intake, i, bytes_of(&extra, sizeof(extra)));
	}
	intake_commit(intake, request_completion(request));
	return SMGP_OK;
}

static enum smgp_status take_submit(struct session *session, uint32_t sequence,
				    const struct smgp_submit *submit)
{
	struct smgp_options options;
	struct why why;
	if (smgp_options_decode(&options, submit->tlvs, &why)) {
		session_complain(session, "Submit: %s", why.text);
		return SMGP_MALFORMED;
	}
	struct submission submission = {
		.from = submit->src_term_id,
		.pid = options.tp_pid,
		.priority = submit->priority,
		.report = submit->need_report ? REPORT_ALWAYS : REPORT_NEVER,
		.service_id = submit->service_id,
		.fee_type = submit->fee_type,
		.fee_code = price_of(submit),
		.fee_user = fixed_payer(submit->charge_term_id),
	};
	if (sms_set_format(&submission.content, (uint8_t)submit->msg_format, &why)) {
		session_refuse(session, REFUSAL_CONTENT, "MsgFormat: %s", why.text);
		return SMGP_BAD_MSG_FORMAT;
	}
	struct fixed_submit fields = {
		.recipients = &submit->dest_term_id,
		.udhi = options.tp_udhi & 1,
		.user_data = submit->msg_content,
		.one_sms = true,
		.valid_time = submit->valid_time,
		.at_time = submit->at_time,
	};
	struct recipient to[FIXED_MAX_RECIPIENTS];
	enum refusal refusal = fixed_submission(session, &submission, to, &fields);
	return refusal ? status_of(refusal) : commit(session, sequence, &submission);
}

void smgp_sp_submit(struct session *session, const struct smgp_pdu *pdu)
{
	enum smgp_status status = check_submit(session, &pdu->submit);
	if (status == SMGP_OK)
		status = take_submit(session, pdu->sequence_id, &pdu->submit);
	if (status != SMGP_OK)
		smgp_sp_send_status(session, SMGP_SUBMIT, pdu->sequence_id, bytes_of(NULL, 0),
				    status);
}
