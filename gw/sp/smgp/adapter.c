/* The SMGP 3.0 and 1.3 server. */
#include "gw/sp/smgp/adapter.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/sp/fixed.h"
#include "gw/sp/internal.h"
#include "protocols/smgp/smgp.h"

enum {
	MAX_SENT_SIZE = 512,
	DELIVER_IDS_KEPT = 4093, /* a prime, so that ids of different seconds spread */
	EXTRA_VERSION = 1,
	TEXT_DIGITS = 3,
	TEXT_BYTES = 17,
};

/* The MsgID of a recent Deliver, so that it has the same one if it is sent again. */
struct smgp_deliver_id {
	uint64_t deliver_id;
	uint64_t number;
};

/* message->extra, for a message that wants a report. */
struct extra {
	uint8_t version;
	uint8_t msg_id[SMGP_MSG_ID_SIZE];
	uint8_t text[TEXT_DIGITS + TEXT_BYTES];
};

static const uint8_t login_statuses[LOGIN_RESULTS] = {
	[LOGIN_UNKNOWN_ACCOUNT] = SMGP_BAD_AUTHENTICATOR, [LOGIN_BAD_ADDRESS] = SMGP_BAD_ADDRESS,
	[LOGIN_BAD_SECRET] = SMGP_BAD_AUTHENTICATOR,	  [LOGIN_STALE] = SMGP_BAD_AUTHENTICATOR,
	[LOGIN_TOO_MANY] = SMGP_TOO_MANY_CONNECTIONS,
};

static const unsigned login_modes[] = {
	[SMGP_MODE_SEND] = SESSION_SENDS,
	[SMGP_MODE_RECEIVE] = SESSION_RECEIVES,
	[SMGP_MODE_BOTH] = SESSION_SENDS | SESSION_RECEIVES,
};

/* `number` is from core_take_minute_ids(). */
static struct bytes format_id(uint8_t out[SMGP_MSG_ID_SIZE], const struct session *session,
			      uint64_t number)
{
	static uint64_t last_minute;
	static uint32_t mmddhhmm;
	if (number / MINUTE_IDS != last_minute) {
		last_minute = number / MINUTE_IDS;
		struct civil time = civil_from_ms((int64_t)last_minute * 60000, 0);
		mmddhhmm = login_timestamp(&time) / 100;
	}
	smgp_msg_id_encode(out, session->servers->gateway_code, mmddhhmm,
			   (uint32_t)(number % MINUTE_IDS));
	return bytes_of(out, SMGP_MSG_ID_SIZE);
}

static uint64_t deliver_number(const struct session *session, uint64_t deliver_id)
{
	struct sp_servers *servers = session->servers;
	if (!servers->smgp_deliver_ids)
		servers->smgp_deliver_ids =
			xcalloc(DELIVER_IDS_KEPT, sizeof(struct smgp_deliver_id));
	struct smgp_deliver_id *kept = &servers->smgp_deliver_ids[deliver_id % DELIVER_IDS_KEPT];
	if (kept->deliver_id != deliver_id)
		*kept = (struct smgp_deliver_id){ deliver_id,
						  core_take_minute_ids(session->core, 1) };
	return kept->number;
}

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

static int send_pdu(struct session *session, const struct smgp_pdu *pdu)
{
	struct writer w = session_writer(session, MAX_SENT_SIZE);
	smgp_encode(&w, session->version, pdu);
	return session_commit(session, &w);
}

static void send_bare(struct session *session, uint32_t request_id, uint32_t sequence)
{
	send_pdu(session, &(struct smgp_pdu){ .request_id = request_id, .sequence_id = sequence });
}

/* MsgID and Status. SMGP has no generic refusal, so a command that we lack gets this too. */
static void send_status(struct session *session, uint32_t request_id, uint32_t sequence,
			struct bytes msg_id, enum smgp_status status)
{
	struct writer w = session_writer(session, SMGP_HEADER_SIZE + SMGP_MSG_ID_SIZE + 4);
	write_u32(&w, (uint32_t)w.size);
	write_u32(&w, request_id | SMGP_RESP);
	write_u32(&w, sequence);
	write_padded(&w, msg_id, SMGP_MSG_ID_SIZE);
	write_u32(&w, status);
	session_commit(session, &w);
}

static void refuse(struct session *session, const struct smgp_pdu *pdu, enum smgp_status status)
{
	send_status(session, pdu->request_id, pdu->sequence_id, bytes_of(NULL, 0), status);
}

static void answer_login(struct session *session, const struct smgp_pdu *login,
			 enum smgp_status status)
{
	uint8_t digest[LOGIN_DIGEST_SIZE] = { 0 };
	if (status == SMGP_OK)
		login_answer_digest(digest, status, 4, login->login.authenticator,
				    session->account->conf->secret);
	struct smgp_pdu pdu = {
		.request_id = SMGP_LOGIN | SMGP_RESP,
		.sequence_id = login->sequence_id,
		.login_resp = { status, bytes_of(digest, sizeof(digest)),
				session->version ? session->version : SMGP_V3 },
	};
	send_pdu(session, &pdu);
	if (!session->account)
		session_close(session, "Login was refused with status %u", status);
}

static enum smgp_status log_in(struct session *session, const struct smgp_login *login)
{
	if (session->account) {
		session_complain(session, "a second Login");
		return SMGP_BAD_COMMAND;
	}
	if (login->version > SMGP_V3) {
		session_complain(session, "ClientVersion 0x%02x is above 3.0", login->version);
		return SMGP_VERSION_TOO_HIGH;
	}
	if (login->login_mode >= ARRAY_SIZE(login_modes)) {
		session_complain(session, "LoginMode %u is not 0, 1 or 2", login->login_mode);
		return SMGP_MALFORMED;
	}
	session->version = smgp_variant(login->version) == LAYOUT_OLD ? SMGP_V1_3 : SMGP_V3;
	session->profile = FIXED_PROFILE;
	struct digest_login proof = { &smgp_login_form, login->client_id, login->authenticator,
				      login->timestamp };
	return login_statuses[fixed_login(session, &proof, login_modes[login->login_mode])];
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
static void quote(uint8_t out[TEXT_DIGITS + TEXT_BYTES], const struct sms_content *content)
{
	size_t total = sms_user_data_len(content), len = content->data.len;
	for (size_t i = TEXT_DIGITS; i > 0; i--, total /= 10)
		out[i - 1] = (uint8_t)('0' + total % 10);
	if (len > TEXT_BYTES) {
		size_t next = 0;
		for (len = 0; len < TEXT_BYTES; len = next) {
			next += character_len(content->coding, content->data.ptr + len);
			if (next > TEXT_BYTES)
				break;
		}
	}
	struct writer w = writer_of(out + TEXT_DIGITS, TEXT_BYTES);
	write_padded(&w, bytes_of(content->data.ptr, len), TEXT_BYTES);
}

static void answer_submit(struct request *request, int err)
{
	uint8_t id[SMGP_MSG_ID_SIZE];
	send_status(request->session, SMGP_SUBMIT, request->sequence,
		    err ? bytes_of(NULL, 0) : format_id(id, request->session, request->id),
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
	struct extra extra = { .version = EXTRA_VERSION };
	quote(extra.text, &submission->content);
	for (size_t i = 0; submission->report != REPORT_NEVER && i < intake_count(intake); i++) {
		uint64_t recipient = intake_message(intake, i)->known_id - first_id;
		format_id(extra.msg_id, session, request->id + recipient);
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

static void on_submit(struct session *session, const struct smgp_pdu *pdu)
{
	enum smgp_status status = check_submit(session, &pdu->submit);
	if (status == SMGP_OK)
		status = take_submit(session, pdu->sequence_id, &pdu->submit);
	if (status != SMGP_OK)
		refuse(session, pdu, status);
}

static void answer_query(struct request *request, int err)
{
	struct smgp_pdu pdu = {
		.request_id = SMGP_QUERY | SMGP_RESP,
		.sequence_id = request->sequence,
		.query = CONTAINER_OF(request, struct query_request, request)->fields,
	};
	send_pdu(request->session, &pdu);
}

static void answer_exit(struct request *request, int err)
{
	send_bare(request->session, SMGP_EXIT | SMGP_RESP, request->sequence);
}

static void on_malformed(struct session *session, const struct smgp_pdu *pdu, int err)
{
	if (pdu->request_id == SMGP_LOGIN)
		answer_login(session, pdu, SMGP_MALFORMED);
	else if (pdu->request_id == SMGP_QUERY)
		session_close(session, "Query_Resp cannot refuse a malformed Query");
	else if (!(pdu->request_id & SMGP_RESP))
		refuse(session, pdu,
		       err == -ENOTSUP	  ? SMGP_BAD_COMMAND
		       : err == -EMSGSIZE ? SMGP_BAD_MSG_LENGTH
					  : SMGP_MALFORMED);
}

static void dispatch(struct session *session, const struct smgp_pdu *pdu)
{
	uint32_t sequence = pdu->sequence_id;
	switch (pdu->request_id) {
	case SMGP_SUBMIT:
		on_submit(session, pdu);
		break;
	case SMGP_DELIVER | SMGP_RESP:
		session_answered(session, sequence, pdu->resp.status ? SP_LATER : SP_TOOK,
				 pdu->resp.status);
		break;
	case SMGP_LOGIN:
		answer_login(session, pdu, log_in(session, &pdu->login));
		break;
	case SMGP_QUERY:
		fixed_query(session, sequence, &pdu->query, answer_query);
		break;
	case SMGP_ACTIVE_TEST:
		send_bare(session, SMGP_ACTIVE_TEST | SMGP_RESP, sequence);
		break;
	case SMGP_EXIT:
		session_leave(request_new(session, sizeof(struct request), SMGP_EXIT, sequence,
					  answer_exit));
		break;
	case SMGP_EXIT | SMGP_RESP:
		session_goodbye_answered(session);
		break;
	case SMGP_DELIVER:
		session_complain(session, "Deliver is not for an SP to send");
		refuse(session, pdu, SMGP_BAD_COMMAND);
		break;
	default: /* other responses */
		break;
	}
}

static void on_pdu(struct session *session, struct bytes frame)
{
	struct smgp_pdu pdu;
	struct why why;
	int err = smgp_decode(&pdu, session->version, frame, &why);
	if (!session->account && pdu.request_id != SMGP_LOGIN) {
		session_complain(session, "%s before Login", smgp_command_name(pdu.request_id));
		session_close(session, "not logged in");
	} else if (err) {
		session_complain(session, "%s: %s", smgp_command_name(pdu.request_id), why.text);
		on_malformed(session, &pdu, err);
	} else {
		dispatch(session, &pdu);
	}
}

/* A report's `err`, from SMGP's own list. */
static const char *err_of(char out[4], const struct message *message)
{
	const struct outcome *outcome = &message->outcome;
	if (fixed_is_success(outcome))
		return "000";
	if (fixed_stated_code(message, LINK_TYPE_SMGP)) {
		snprintf(out, 4, "%03u", outcome->code % 1000);
		return out;
	}
	switch (fixed_network_error(message)) {
	case NETWORK_ABSENT_SM:
	case NETWORK_ABSENT:
		return "001";
	case NETWORK_BUSY:
		return "002";
	case NETWORK_UNKNOWN_SUBSCRIBER:
	case NETWORK_ILLEGAL_SUBSCRIBER:
		return "004";
	case NETWORK_BARRED:
		return "005";
	case NETWORK_NO_SMS:
		return "008";
	default:
		break;
	}
	if (outcome->cause == CAUSE_BAD_CONTENT || outcome->cause == CAUSE_BLOCKED)
		return "009";
	if (outcome->cause == CAUSE_PARTS_MISSING)
		return "010";
	if (outcome->status == CDR_EXPIRED)
		return "001";
	return outcome->status == CDR_FAILED ? "006" : "999";
}

/* Fills in the id and the time, and sends it. */
static int send_deliver(struct session *session, uint32_t sequence, struct smgp_deliver deliver,
			uint64_t deliver_id, int64_t received_ms)
{
	uint8_t id[SMGP_MSG_ID_SIZE], time[FIXED_TIME_SIZE];
	fixed_time(time, received_ms);
	deliver.msg_id = format_id(id, session, deliver_number(session, deliver_id));
	deliver.recv_time = bytes_of(time, sizeof(time));
	struct smgp_pdu pdu = { .request_id = SMGP_DELIVER,
				.sequence_id = sequence,
				.deliver = deliver };
	return send_pdu(session, &pdu);
}

static int send_report(struct session *session, const struct message *message, uint32_t sequence)
{
	const struct extra *extra = (const void *)message->extra.ptr;
	if (message->extra.len != sizeof(*extra) || extra->version != EXTRA_VERSION)
		return -EPROTONOSUPPORT;
	uint8_t submitted[FIXED_TIME_SIZE], done[FIXED_TIME_SIZE], content[SMGP_REPORT_SIZE];
	char err[4];
	fixed_time(submitted, message->accepted_ms);
	fixed_time(done, message->finished_ms);
	struct smgp_report report = {
		.id = bytes_of(extra->msg_id, sizeof(extra->msg_id)),
		.sub = bytes_of_string("001"),
		.dlvrd = bytes_of_string(fixed_is_success(&message->outcome) ? "001" : "000"),
		.submit_date = fixed_minute(submitted),
		.done_date = fixed_minute(done),
		.stat = bytes_of_string(outcome_stat(&message->outcome)),
		.err = bytes_of_string(err_of(err, message)),
		.text = bytes_of(extra->text, sizeof(extra->text)),
	};
	struct writer w = writer_of(content, sizeof(content));
	smgp_report_encode(&w, &report);
	struct smgp_deliver deliver = {
		.is_report = 1,
		.src_term_id = fixed_recipient(message, FIXED_NUMBER_WIDTH),
		.dest_term_id = fixed_sender(message),
		.msg_content = writer_bytes(&w),
	};
	return send_deliver(session, sequence, deliver, message->deliver_id, message->finished_ms);
}

static int send_part(struct session *session, const struct message *message,
		     const struct sms_part *part, unsigned index, uint32_t sequence)
{
	uint8_t user_data[SMS_MAX_SEPTETS], tlvs[10];
	struct writer w = writer_of(tlvs, sizeof(tlvs));
	if (message->pid)
		smgp_tlv_encode_u8(&w, SMGP_TAG_TP_PID, message->pid);
	if (part->content.udh.len)
		smgp_tlv_encode_u8(&w, SMGP_TAG_TP_UDHI, 1);
	struct smgp_deliver deliver = {
		.msg_format = sms_format(&part->content),
		.src_term_id = fixed_sender(message),
		.dest_term_id = bytes_of_string(message->to),
		.msg_content = fixed_user_data(user_data, part),
		.tlvs = writer_bytes(&w),
	};
	return send_deliver(session, sequence, deliver, message->deliver_id + index,
			    message->accepted_ms);
}

static void probe(struct session *session, uint32_t sequence)
{
	send_bare(session, SMGP_ACTIVE_TEST, sequence);
}

static void goodbye(struct session *session, uint32_t sequence)
{
	send_bare(session, SMGP_EXIT, sequence);
}

const struct sp_protocol smgp_adapter = {
	.protocol = PROTOCOL_SMGP,
	.min_len = SMGP_HEADER_SIZE,
	.max_len = SMGP_MAX_PDU_SIZE,
	.session_size = sizeof(struct session),
	.submit_commands = { SMGP_SUBMIT },
	.fields = {
		.sender = "SrcTermID",
		.recipient = "DestTermID",
		.content = "MsgContent",
		.schedule = "AtTime",
		.validity = "ValidTime",
		.service_id = "ServiceID",
	},
	.pdu = on_pdu,
	.probe = probe,
	.goodbye = goodbye,
	.send_report = send_report,
	.send_part = send_part,
};
