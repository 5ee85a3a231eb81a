/* The CMPP 2.0 and 3.0 server. session->version is CMPP_V2 or CMPP_V3. */
#include "gw/sp/cmpp/adapter.h"

#include <errno.h>

#include "gw/core/control.h"
#include "gw/fixed/cmpp.h"
#include "gw/sp/fixed.h"
#include "routing/number.h"

enum {
	SHORT_REPORT_SIZE = 60,
	WIDE_NUMBER_WIDTH = 32,
	PAYER_IS_NAMED = 3, /* Fee_UserType */
	BILLING_ONLY = 2,   /* Registered_Delivery */
};

static const uint8_t login_statuses[LOGIN_RESULTS] = {
	[LOGIN_UNKNOWN_ACCOUNT] = CMPP_STATUS_BAD_SOURCE,
	[LOGIN_BAD_ADDRESS] = CMPP_STATUS_BAD_SOURCE,
	[LOGIN_BAD_SECRET] = CMPP_STATUS_BAD_AUTHENTICATOR,
	[LOGIN_STALE] = CMPP_STATUS_BAD_AUTHENTICATOR,
	[LOGIN_TOO_MANY] = CMPP_STATUS_OTHER,
};

static int send_pdu(struct session *session, const struct cmpp_pdu *pdu)
{
	struct writer w = session_writer(session, CMPP_MAX_SINGLE_SIZE);
	cmpp_encode(&w, session->version, pdu);
	return session_commit(session, &w);
}

static void send_bare(struct session *session, uint32_t command_id, uint32_t sequence)
{
	send_pdu(session, &(struct cmpp_pdu){ .command_id = command_id, .sequence_id = sequence });
}

/* Msg_Id and Result. CMPP has no generic refusal, so a command that we lack gets this too. */
static void send_result(struct session *session, uint32_t command_id, uint32_t sequence,
			uint64_t msg_id, enum cmpp_result result)
{
	size_t width = cmpp_status_width(session->version);
	struct writer w = session_writer(session, CMPP_HEADER_SIZE + sizeof(msg_id) + width);
	write_u32(&w, (uint32_t)w.size);
	write_u32(&w, command_id | CMPP_RESP);
	write_u32(&w, sequence);
	write_u64(&w, msg_id);
	write_uint(&w, result, width);
	session_commit(session, &w);
}

static void answer_connect(struct session *session, const struct cmpp_pdu *connect,
			   enum cmpp_status status)
{
	uint8_t digest[LOGIN_DIGEST_SIZE] = { 0 };
	if (!session->version) /* its Version could not be read */
		session->version = CMPP_V2;
	if (status == CMPP_STATUS_OK)
		login_answer_digest(digest, status, cmpp_status_width(session->version),
				    connect->connect.authenticator, session->account->conf->secret);
	struct cmpp_pdu pdu = {
		.command_id = CMPP_CONNECT | CMPP_RESP,
		.sequence_id = connect->sequence_id,
		.connect_resp = { status, bytes_of(digest, sizeof(digest)), session->version },
	};
	send_pdu(session, &pdu);
	if (!session->account)
		session_close(session, "CONNECT was refused with status %u", status);
}

static enum cmpp_status log_in(struct session *session, const struct cmpp_connect *connect)
{
	const struct account_conf *conf =
		config_account(session->core->config, connect->source_addr);
	uint32_t version = connect->version;
	if (conf && conf->cmpp_version != ACCOUNT_CMPP_AUTO)
		version = conf->cmpp_version == ACCOUNT_CMPP_2 ? CMPP_V2 : CMPP_V3;
	session->version = version < CMPP_V3 ? CMPP_V2 : CMPP_V3;
	session->profile = FIXED_PROFILE;
	if (version > CMPP_V3) {
		session_complain(session, "Version 0x%02x is above 3.0", version);
		return CMPP_STATUS_VERSION_TOO_HIGH;
	}

	bool send_only = conf && conf->send_only;
	struct digest_login login = { &cmpp_login_form, connect->source_addr,
				      connect->authenticator, connect->timestamp };
	enum login_result result =
		fixed_login(session, &login, SESSION_SENDS | (send_only ? 0 : SESSION_RECEIVES));
	if (send_only) /* such a client would take an ACTIVE_TEST for its next answer */
		conn_set_idle(session->conn, 0);
	return login_statuses[result];
}

static void on_connect(struct session *session, const struct cmpp_pdu *pdu)
{
	if (session->account) {
		session_complain(session, "a second CONNECT");
		answer_connect(session, pdu, CMPP_STATUS_OTHER);
		return;
	}
	answer_connect(session, pdu, log_in(session, &pdu->connect));
}

/* The faults that only CMPP has. */
static enum cmpp_result check_submit(struct session *session, const struct cmpp_submit *submit)
{
	if (submit->registered_delivery > (session->version == CMPP_V2 ? BILLING_ONLY : 1)) {
		session_complain(session, "SUBMIT: this version has no Registered_Delivery %u",
				 submit->registered_delivery);
		return CMPP_MALFORMED;
	}
	if (!fixed_is_price(submit->fee_code))
		return cmpp_result_of(
			session_refuse(session, REFUSAL_FEE, "FeeCode is not digits"));
	if (submit->fee_user_type == PAYER_IS_NAMED && submit->fee_terminal_id.len &&
	    !submit->fee_terminal_type && !number_is_numeric(submit->fee_terminal_id)) {
		session_refuse(session, REFUSAL_FEE, "Fee_terminal_Id is not a number");
		return CMPP_BAD_FEE_TERMINAL_ID;
	}
	if (submit->dest_terminal_type == 1)
		return cmpp_result_of(
			session_refuse(session, REFUSAL_RECIPIENT,
				       "Dest_terminal_type is 1, and we know no pseudonyms"));
	return CMPP_OK;
}

static void answer_submit(struct request *request, int err)
{
	send_result(request->session, CMPP_SUBMIT, request->sequence, err ? 0 : request->id,
		    cmpp_result_of(fixed_commit_refusal(err)));
}

static enum cmpp_result take_submit(struct session *session, uint32_t sequence,
				    const struct cmpp_submit *submit)
{
	struct submission submission = {
		.from = submit->src_id,
		.billing_only = submit->registered_delivery == BILLING_ONLY,
		.pid = (uint8_t)submit->tp_pid,
		.priority = MIN(submit->msg_level, PRIORITIES - 1),
		.report = submit->registered_delivery ? REPORT_ALWAYS : REPORT_NEVER,
		.service_id = submit->service_id,
		.fee_type = submit->fee_type,
		.fee_code = submit->fee_code,
	};
	if (submit->fee_user_type == PAYER_IS_NAMED)
		submission.fee_user = fixed_payer(submit->fee_terminal_id);
	struct why why;
	if (sms_set_format(&submission.content, (uint8_t)submit->msg_fmt, &why)) {
		session_refuse(session, REFUSAL_CONTENT, "Msg_Fmt: %s", why.text);
		return CMPP_BAD_MSG_FMT;
	}
	struct fixed_submit fields = {
		.recipients = &submit->dest_terminal_id,
		.udhi = submit->tp_udhi & 1,
		.user_data = submit->msg_content,
		.one_sms = true,
		.valid_time = submit->valid_time,
		.at_time = submit->at_time,
	};
	struct recipient to[FIXED_MAX_RECIPIENTS];
	enum refusal refusal = fixed_submission(session, &submission, to, &fields);
	if (refusal)
		return cmpp_result_of(refusal);
	struct request *request =
		request_new(session, sizeof(*request), CMPP_SUBMIT, sequence, answer_submit);
	return cmpp_result_of(session_submit(request, &submission));
}

static void on_submit(struct session *session, const struct cmpp_pdu *pdu)
{
	enum cmpp_result result = check_submit(session, &pdu->submit);
	if (result == CMPP_OK)
		result = take_submit(session, pdu->sequence_id, &pdu->submit);
	if (result != CMPP_OK)
		send_result(session, CMPP_SUBMIT, pdu->sequence_id, 0, result);
}

static void answer_query(struct request *request, int err)
{
	const struct query_request *query = CONTAINER_OF(request, struct query_request, request);
	struct cmpp_pdu pdu = {
		.command_id = CMPP_QUERY | CMPP_RESP,
		.sequence_id = request->sequence,
		.query = query->fields,
	};
	send_pdu(request->session, &pdu);
}

static void send_cancel_resp(struct session *session, uint32_t sequence, bool cancelled)
{
	struct cmpp_pdu pdu = {
		.command_id = CMPP_CANCEL | CMPP_RESP,
		.sequence_id = sequence,
		.cancel_success_id = !cancelled,
	};
	send_pdu(session, &pdu);
}

static void answer_cancel(struct request *request, int err)
{
	send_cancel_resp(request->session, request->sequence, !err);
}

static void on_cancel(struct session *session, const struct cmpp_pdu *pdu)
{
	struct request *request = request_new(session, sizeof(*request), CMPP_CANCEL,
					      pdu->sequence_id, answer_cancel);
	int err = control_cancel(session->account, pdu->cancel_msg_id, request_completion(request));
	if (err)
		request_answer(request, err);
}

static void answer_terminate(struct request *request, int err)
{
	send_bare(request->session, CMPP_TERMINATE | CMPP_RESP, request->sequence);
}

static void on_malformed(struct session *session, const struct cmpp_pdu *pdu, int err)
{
	if (pdu->command_id == CMPP_CONNECT)
		answer_connect(session, pdu, CMPP_STATUS_MALFORMED);
	else if (pdu->command_id == CMPP_CANCEL)
		send_cancel_resp(session, pdu->sequence_id, false);
	else if (pdu->command_id == CMPP_QUERY)
		session_close(session, "QUERY_RESP cannot refuse a malformed QUERY");
	else if (!(pdu->command_id & CMPP_RESP))
		send_result(session, pdu->command_id, pdu->sequence_id, 0,
			    err == -ENOTSUP    ? CMPP_BAD_COMMAND
			    : err == -EMSGSIZE ? CMPP_BAD_LENGTH
					       : CMPP_MALFORMED);
}

static void dispatch(struct session *session, const struct cmpp_pdu *pdu)
{
	uint32_t sequence = pdu->sequence_id;
	switch (pdu->command_id) {
	case CMPP_SUBMIT:
		on_submit(session, pdu);
		break;
	case CMPP_DELIVER | CMPP_RESP:
		session_answered(session, sequence, pdu->resp.result ? SP_LATER : SP_TOOK,
				 pdu->resp.result);
		break;
	case CMPP_CONNECT:
		on_connect(session, pdu);
		break;
	case CMPP_QUERY:
		fixed_query(session, sequence, &pdu->query, answer_query);
		break;
	case CMPP_CANCEL:
		on_cancel(session, pdu);
		break;
	case CMPP_ACTIVE_TEST:
		send_bare(session, CMPP_ACTIVE_TEST | CMPP_RESP, sequence);
		break;
	case CMPP_TERMINATE:
		session_leave(request_new(session, sizeof(struct request), CMPP_TERMINATE, sequence,
					  answer_terminate));
		break;
	case CMPP_TERMINATE | CMPP_RESP:
		session_goodbye_answered(session);
		break;
	case CMPP_DELIVER:
		session_complain(session, "DELIVER is not for an SP to send");
		send_result(session, CMPP_DELIVER, sequence, pdu->deliver.msg_id, CMPP_BAD_COMMAND);
		break;
	default: /* other responses */
		break;
	}
}

static void on_pdu(struct session *session, struct bytes frame)
{
	struct cmpp_pdu pdu;
	struct why why;
	int err = cmpp_decode(&pdu, session->version, frame, &why);
	if (!session->account && pdu.command_id != CMPP_CONNECT) {
		session_complain(session, "%s before CONNECT", cmpp_command_name(pdu.command_id));
		session_close(session, "not logged in");
	} else if (err) {
		session_complain(session, "%s: %s", cmpp_command_name(pdu.command_id), why.text);
		on_malformed(session, &pdu, err);
	} else {
		dispatch(session, &pdu);
	}
}

static int send_report(struct session *session, const struct message *message, uint32_t sequence)
{
	bool wide = session->version == CMPP_V3 &&
		    session->account->conf->cmpp_report_bytes != SHORT_REPORT_SIZE;
	uint8_t content[CMPP_MAX_REPORT_SIZE];
	struct cmpp_pdu pdu = { .command_id = CMPP_DELIVER, .sequence_id = sequence };
	pdu.deliver = (struct cmpp_deliver){
		.msg_id = message->deliver_id,
		.dest_id = fixed_sender(message),
		.service_id = bytes_of_string(message->service_id),
		.src_terminal_id =
			fixed_recipient(message, wide ? WIDE_NUMBER_WIDTH : FIXED_NUMBER_WIDTH),
		.registered_delivery = 1,
		.msg_content = cmpp_write_report(content, message, message->known_id, wide),
	};
	return send_pdu(session, &pdu);
}

static int send_part(struct session *session, const struct message *message,
		     const struct sms_part *part, unsigned index, uint32_t sequence)
{
	uint8_t user_data[SMS_MAX_SEPTETS];
	struct cmpp_pdu pdu = { .command_id = CMPP_DELIVER, .sequence_id = sequence };
	pdu.deliver = (struct cmpp_deliver){
		.msg_id = message->deliver_id + index,
		.dest_id = bytes_of_string(message->to),
		.tp_pid = message->pid,
		.tp_udhi = part->content.udh.len > 0,
		.msg_fmt = sms_format(&part->content),
		.src_terminal_id = fixed_sender(message),
		.msg_content = fixed_user_data(user_data, part),
	};
	return send_pdu(session, &pdu);
}

static void probe(struct session *session, uint32_t sequence)
{
	send_bare(session, CMPP_ACTIVE_TEST, sequence);
}

static void goodbye(struct session *session, uint32_t sequence)
{
	send_bare(session, CMPP_TERMINATE, sequence);
}

const struct sp_protocol cmpp_adapter = {
	.protocol = PROTOCOL_CMPP,
	.min_len = CMPP_HEADER_SIZE,
	.max_len = CMPP_MAX_PDU_SIZE,
	.session_size = sizeof(struct session),
	.submit_commands = { CMPP_SUBMIT },
	.pdu = on_pdu,
	.probe = probe,
	.goodbye = goodbye,
	.send_report = send_report,
	.send_part = send_part,
};
