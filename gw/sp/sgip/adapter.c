/* The SGIP 1.2 server: the connections that SPs dial. return.c has the other direction. */
#include "gw/sp/sgip/adapter.h"

#include <errno.h>

#include "base/clock.h"
#include "gw/core/control.h"
#include "gw/sp/fixed.h"
#include "gw/sp/internal.h"
#include "gw/sp/sgip/common.h"
#include "gw/sp/sgip/recent.h"

enum {
	MAX_PRIORITY = 9,
	/* An SP tries three times, 30 s apart. Later, one that reuses its numbers means it anew. */
	COPY_SECONDS = 120,
};

struct trace_request {
	struct sgip_request sgip;
	unsigned ids_left; /* from request.id on, one of which may be the user's */
	char user_number[FIXED_NUMBER_WIDTH + 1];
};

static const uint8_t login_results[LOGIN_RESULTS] = {
	[LOGIN_UNKNOWN_ACCOUNT] = SGIP_BAD_LOGIN,     [LOGIN_BAD_ADDRESS] = SGIP_BAD_LOGIN,
	[LOGIN_BAD_SECRET] = SGIP_BAD_LOGIN,	      [LOGIN_STALE] = SGIP_BAD_LOGIN,
	[LOGIN_TOO_MANY] = SGIP_TOO_MANY_CONNECTIONS,
};

static const enum report_wish report_wishes[] = {
	[SGIP_REPORT_FAILURE] = REPORT_ON_FAILURE,
	[SGIP_REPORT_ALWAYS] = REPORT_ALWAYS,
	[SGIP_REPORT_NEVER] = REPORT_NEVER,
	[SGIP_REPORT_BILLING_ONLY] = REPORT_ALWAYS,
};

/* No default, so that the compiler points here when intake learns a new refusal. */
static enum sgip_result result_of(enum refusal refusal)
{
	switch (refusal) {
	case REFUSAL_NONE:
		return SGIP_OK;
	case REFUSAL_RECIPIENT:
		return SGIP_BAD_NUMBER;
	case REFUSAL_NO_ROUTE:
		return SGIP_NO_ROUTE;
	case REFUSAL_TOO_LONG:
		return SGIP_BAD_LENGTH;
	case REFUSAL_QUOTA:
	case REFUSAL_BALANCE:
		return SGIP_PAYER_REFUSED;
	case REFUSAL_BLOCKED_NUMBER:
	case REFUSAL_BLOCKED_WORD:
	case REFUSAL_RECIPIENT_CAP:
	case REFUSAL_FORBIDDEN:
		return SGIP_NOT_PROVIDED;
	case REFUSAL_SENDER:
	case REFUSAL_CONTENT:
	case REFUSAL_SCHEDULE:
	case REFUSAL_VALIDITY:
	case REFUSAL_SERVICE_ID:
	case REFUSAL_FEE:
		return SGIP_BAD_FIELD;
	case REFUSAL_RATE:
	case REFUSAL_BACKLOG:
	case REFUSAL_MEMORY:
	case REFUSAL_UNAVAILABLE:
	case REFUSAL_BUSY:
	case REFUSAL_COUNT:
		break;
	}
	return SGIP_BUSY;
}

static struct sgip_recent *recent_of(const struct session *session)
{
	if (!session->servers->sgip_recent)
		session->servers->sgip_recent = sgip_recent_new();
	return session->servers->sgip_recent;
}

static enum sgip_result log_in(struct session *session, const struct sgip_bind *bind)
{
	if (session->account) {
		session_complain(session, "a second Bind");
		return SGIP_SECOND_BIND;
	}
	if (bind->login_type != SGIP_LOGIN_SP && bind->login_type != SGIP_LOGIN_TRACE) {
		session_complain(session, "Login Type is %u, not 1 or 11", bind->login_type);
		return SGIP_BAD_LOGIN_TYPE;
	}
	sgip_start(session);
	unsigned modes = bind->login_type == SGIP_LOGIN_SP ? SESSION_SENDS : 0;
	return login_results[session_login_password(session, bind->login_name, bind->login_password,
						    modes)];
}

static void on_bind(struct session *session, const struct sgip_pdu *pdu)
{
	enum sgip_result result = log_in(session, &pdu->bind);
	sgip_send_result(session, SGIP_BIND, &pdu->sequence, result);
	if (!session->account)
		session_close(session, "Bind was refused with result %u", result);
}

static void send_submit_resp(struct request *request, enum sgip_result result)
{
	sgip_send_result(request->session, SGIP_SUBMIT,
			 &CONTAINER_OF(request, struct sgip_request, request)->sequence, result);
}

/* request->id is the serial of the submit among the recent ones. */
static void answer_submit(struct request *request, int err)
{
	struct recent_submit *entry = sgip_recent_get(recent_of(request->session), request->id);
	if (entry)
		entry->state = err ? RECENT_FAILED : RECENT_STORED;
	send_submit_resp(request, err ? result_of(intake_refusal(err)) : SGIP_OK);
}

/* Runs after the original's answer, which was asked of the same shard earlier. */
static void answer_copy(struct request *request, int err)
{
	const struct recent_submit *entry =
		sgip_recent_get(recent_of(request->session), request->id);
	bool stored = entry ? entry->state == RECENT_STORED : !err;
	send_submit_resp(request, stored ? SGIP_OK : SGIP_BUSY);
}

static struct request *hold_submit(struct session *session, const struct sgip_pdu *pdu,
				   request_fn *answer)
{
	struct sgip_request *held = request_new(session, sizeof(*held), SGIP_SUBMIT, 0, answer);
	held->sequence = pdu->sequence;
	return &held->request;
}

static void take_copy(struct session *session, const struct sgip_pdu *pdu,
		      const struct recent_submit *original)
{
	session_log(session, LOG_LEVEL_INFO, "Submit", "a copy is answered and not sent again");
	struct request *request = hold_submit(session, pdu, answer_copy);
	request->id = original->serial;
	if (original->state == RECENT_STORED)
		request_answer(request, 0);
	else
		store_then(session->core->store, session->account->shard,
			   request_completion(request));
}

/* The faults that only SGIP has. */
static bool check_submit(struct session *session, const struct sgip_submit *submit)
{
	if (submit->report_flag >= ARRAY_SIZE(report_wishes))
		session_complain(session, "Submit: ReportFlag %u is above 3", submit->report_flag);
	else if (submit->priority > MAX_PRIORITY)
		session_complain(session, "Submit: Priority %u is above 9", submit->priority);
	else if (submit->message_type)
		session_complain(session, "Submit: MessageType is %u, not 0", submit->message_type);
	else if (submit->fee_type > 99)
		session_refuse(session, REFUSAL_FEE, "FeeType %u is above 99", submit->fee_type);
	else if (!fixed_is_price(submit->fee_value))
		session_refuse(session, REFUSAL_FEE, "FeeValue is not digits");
	else if (!fixed_is_payer(submit->charge_number))
		session_refuse(session, REFUSAL_FEE, "ChargeNumber is not a number");
	else
		return true;
	return false;
}

static enum refusal take_submit(struct session *session, const struct sgip_pdu *pdu,
				struct recent_submit *entry)
{
	const struct sgip_submit *submit = &pdu->submit;
	uint8_t fee_type[] = { (uint8_t)('0' + submit->fee_type / 10),
			       (uint8_t)('0' + submit->fee_type % 10) };
	uint8_t extra[1 + SGIP_SEQUENCE_SIZE];
	struct writer w = writer_of(extra, sizeof(extra));
	write_u8(&w, SGIP_EXTRA_VERSION);
	sgip_sequence_write(&w, &pdu->sequence);
	struct submission submission = {
		.from = submit->sp_number,
		.billing_only = submit->report_flag == SGIP_REPORT_BILLING_ONLY,
		.pid = (uint8_t)submit->tp_pid,
		.priority = submit->priority * PRIORITIES / (MAX_PRIORITY + 1),
		.report = report_wishes[submit->report_flag],
		.service_id = submit->service_type,
		.fee_type =
			submit->fee_type < 10 ? bytes_of(fee_type + 1, 1) : bytes_of(fee_type, 2),
		.fee_code = submit->fee_value,
		.fee_user = fixed_payer(submit->charge_number),
		.extra = writer_bytes(&w),
	};
	struct why why;
	if (sms_set_format(&submission.content, (uint8_t)submit->message_coding, &why))
		return session_refuse(session, REFUSAL_CONTENT, "MessageCoding: %s", why.text);
	struct fixed_submit fields = {
		.recipients = &submit->user_number,
		.udhi = submit->tp_udhi & 1,
		.user_data = submit->message_content,
		.valid_time = submit->expire_time,
		.at_time = submit->schedule_time,
	};
	struct recipient to[FIXED_MAX_RECIPIENTS];
	enum refusal refusal = fixed_submission(session, &submission, to, &fields);
	if (refusal)
		return refusal;
	struct request *request = hold_submit(session, pdu, answer_submit);
	refusal = session_submit(request, &submission);
	if (refusal)
		return refusal;
	entry->first_id = request->id;
	entry->recipients = (uint8_t)submission.to_count;
	request->id = sgip_recent_add(recent_of(session), entry);
	return REFUSAL_NONE;
}

static void on_submit(struct session *session, const struct sgip_pdu *pdu, struct bytes frame)
{
	struct recent_submit entry = {
		.key = { session->account, pdu->sequence },
		.content = sgip_recent_digest(frame),
		.seen_s = (uint32_t)(clock_steady_ms() / 1000),
	};
	const struct recent_submit *earlier =
		sgip_recent_find(recent_of(session), &entry.key, entry.content);
	if (earlier && entry.seen_s - earlier->seen_s > COPY_SECONDS)
		earlier = NULL;

	enum sgip_result result = SGIP_OK;
	if (earlier && earlier->content == entry.content) {
		take_copy(session, pdu, earlier);
	} else if (earlier && session->account->conf->sgip_reject_repeats) {
		session_complain(session, "Submit: its sequence number was used for another");
		result = SGIP_BAD_SEQUENCE;
	} else if (!check_submit(session, &pdu->submit)) {
		result = SGIP_BAD_FIELD;
	} else {
		result = result_of(take_submit(session, pdu, &entry));
	}
	if (result != SGIP_OK)
		sgip_send_result(session, SGIP_SUBMIT, &pdu->sequence, result);
}

/* Ends the request. Without a message there is only the result. */
static void answer_trace(struct trace_request *trace, const struct message *message,
			 uint32_t result)
{
	struct session *session = trace->sgip.request.session;
	uint8_t received[FIXED_TIME_SIZE], sent[FIXED_TIME_SIZE];
	struct sgip_pdu pdu = {
		.command_id = SGIP_TRACE | SGIP_RESP,
		.sequence = trace->sgip.sequence,
		.trace_resp = { 1, result,
				bytes_of_string(session->core->config->node.gateway_code) },
	};
	if (message) {
		fixed_time(received, message->accepted_ms);
		pdu.trace_resp.receive_time = bytes_of(received + 2, FIXED_TIME_SIZE - 2);
	}
	if (message && message->sent_ms) {
		fixed_time(sent, message->sent_ms);
		pdu.trace_resp.send_time = bytes_of(sent + 2, FIXED_TIME_SIZE - 2);
	}
	sgip_send(session, &pdu);
	request_end(&trace->sgip.request);
}

static uint32_t trace_result_of(const struct message *message)
{
	if (message_has_ended(message))
		return sgip_error_of(message);
	return message->sent_ms ? SGIP_OK : SGIP_WAITING;
}

static void on_traced(void *arg, const struct message *message, int err)
{
	struct trace_request *trace = arg;
	struct request *request = &trace->sgip.request;
	struct session *session = request->session;
	if (!err && (!strcmp(message->spelled, trace->user_number) ||
		     !strcmp(message->to, trace->user_number)))
		answer_trace(trace, message, trace_result_of(message));
	else if (err && err != -ENOENT)
		answer_trace(trace, NULL, SGIP_BUSY);
	else if (!--trace->ids_left || !session->conn)
		answer_trace(trace, NULL, SGIP_BAD_NUMBER);
	else
		control_read(session->core, session->account, ++request->id, on_traced, trace);
}

static void on_trace(struct session *session, const struct sgip_pdu *pdu)
{
	struct trace_request *trace = request_new(session, sizeof(*trace), SGIP_TRACE, 0, NULL);
	trace->sgip.sequence = pdu->sequence;
	bytes_to_string(trace->user_number, sizeof(trace->user_number), pdu->trace.user_number);
	struct recent_key key = { session->account, pdu->trace.submit };
	const struct recent_submit *submit = sgip_recent_find(recent_of(session), &key, 0);
	if (!submit) {
		answer_trace(trace, NULL, SGIP_BAD_SEQUENCE);
		return;
	}
	trace->sgip.request.id = submit->first_id;
	trace->ids_left = submit->recipients;
	control_read(session->core, session->account, submit->first_id, on_traced, trace);
}

static void on_pdu(struct session *session, struct bytes frame)
{
	struct sgip_pdu pdu;
	if (!sgip_receive(session, &pdu, frame))
		return;
	if (pdu.command_id == SGIP_SUBMIT && session->modes & SESSION_SENDS)
		on_submit(session, &pdu, frame);
	else if (pdu.command_id == SGIP_BIND)
		on_bind(session, &pdu);
	else if (pdu.command_id == SGIP_TRACE && session->account)
		on_trace(session, &pdu);
	else
		sgip_handle_rest(session, &pdu);
}

const struct sp_protocol sgip_adapter = {
	.protocol = PROTOCOL_SGIP,
	.min_len = SGIP_HEADER_SIZE,
	.max_len = SGIP_MAX_PDU_SIZE,
	.session_size = sizeof(struct sgip_session),
	.submit_commands = { SGIP_SUBMIT },
	.fields = {
		.sender = "SPNumber",
		.recipient = "UserNumber",
		.content = "MessageContent",
		.schedule = "ScheduleTime",
		.validity = "ExpireTime",
		.service_id = "ServiceType",
	},
	.pdu = on_pdu,
	.goodbye = sgip_goodbye,
};
