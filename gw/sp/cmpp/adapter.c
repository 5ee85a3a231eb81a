/* The CMPP 2.0 and 3.0 server. session->version is CMPP_V2 or CMPP_V3. */
#include "gw/sp/cmpp/adapter.h"

#include <errno.h>

#include "gw/core/control.h"
#include "gw/fixed/forward.h"
#include "gw/sp/fixed.h"

enum {
	SHORT_REPORT_SIZE = 60,
};

struct fwd_request {
	struct request request;
	struct cmpp_fwd_resp resp;
	bool is_mt;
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

static void answer_submit(struct request *request, int err)
{
	send_result(request->session, CMPP_SUBMIT, request->sequence, err ? 0 : request->id,
		    cmpp_result_of_error(err));
}

static enum cmpp_result take_submit(struct session *session, uint32_t sequence,
				    const struct cmpp_submit *submit)
{
	struct cmpp_submission read;
	struct why why;
	enum cmpp_result result = cmpp_read_submit(&read, session->version, submit, &why);
	if (result == CMPP_MALFORMED) {
		session_complain(session, "SUBMIT: %s", why.text);
	} else if (result == CMPP_BAD_MSG_FMT) {
		session_refuse(session, read.refusal, "%s", why.text);
	} else if (result != CMPP_OK) {
		session_refuse_field(session, read.refusal, &why);
	} else {
		struct request *request = request_new(session, sizeof(*request), CMPP_SUBMIT,
						      sequence, answer_submit);
		result = cmpp_result_of(session_submit(request, &read.fields));
	}
	return result;
}

static void on_submit(struct session *session, const struct cmpp_pdu *pdu)
{
	enum cmpp_result result = take_submit(session, pdu->sequence_id, &pdu->submit);
	if (result != CMPP_OK)
		send_result(session, CMPP_SUBMIT, pdu->sequence_id, 0, result);
}

static void send_fwd_resp(struct session *session, uint32_t sequence, struct cmpp_fwd_resp resp)
{
	send_pdu(session, &(struct cmpp_pdu){ CMPP_FWD | CMPP_RESP, sequence, .fwd_resp = resp });
}

static void answer_fwd(struct request *request, int err)
{
	struct fwd_request *fwd = CONTAINER_OF(request, struct fwd_request, request);
	fwd->resp.result = cmpp_result_of_error(err);
	if (fwd->is_mt)
		session_count_submit(request->session, !err);
	send_fwd_resp(request->session, request->sequence, fwd->resp);
}

static void on_fwd(struct session *session, const struct cmpp_pdu *pdu)
{
	const struct cmpp_submit *body = &pdu->fwd.body;
	struct cmpp_fwd_resp resp = { body->msg_id, body->pk_total, body->pk_number,
				      CMPP_BAD_COMMAND };
	if (!session->account->conf->peer) {
		session_complain(session, "FWD needs an account with peer = true");
		send_fwd_resp(session, pdu->sequence_id, resp);
		return;
	}
	struct fwd_request *fwd =
		request_new(session, sizeof(*fwd), CMPP_FWD, pdu->sequence_id, answer_fwd);
	fwd->resp = resp;
	fwd->is_mt = pdu->fwd.msg_fwd_type == CMPP_FWD_MT;
	struct forward_peer peer = { session->account, forward_trunk_of(session->account),
				     session->version };
	forward_take(&peer, &pdu->fwd, request_completion(&fwd->request));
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
	else if (pdu->command_id == CMPP_FWD)
		send_fwd_resp(session, pdu->sequence_id,
			      (struct cmpp_fwd_resp){ .result = cmpp_result_of_decoding(err) });
	else if (!(pdu->command_id & CMPP_RESP))
		send_result(session, pdu->command_id, pdu->sequence_id, 0,
			    cmpp_result_of_decoding(err));
}

static enum sp_verdict verdict_of_peer(uint32_t result)
{
	return !result ? SP_TOOK : forward_is_temporary(result) ? SP_LATER : SP_NEVER;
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
	case CMPP_FWD:
		on_fwd(session, pdu);
		break;
	case CMPP_FWD | CMPP_RESP:
		session_answered(session, sequence, verdict_of_peer(pdu->fwd_resp.result),
				 pdu->fwd_resp.result);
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

static int send_fwd(struct session *session, struct cmpp_draft *draft, uint32_t sequence)
{
	draft->pdu.sequence_id = sequence;
	return send_pdu(session, &draft->pdu);
}

static int send_report(struct session *session, const struct message *message, uint32_t sequence)
{
	bool wide = session->version == CMPP_V3 &&
		    session->account->conf->cmpp_report_bytes != SHORT_REPORT_SIZE;
	if (cmpp_origin_of(message).forwarded) {
		struct cmpp_draft draft;
		forward_draft_report(&draft, session->account->name, message, wide);
		return send_fwd(session, &draft, sequence);
	}
	uint8_t content[CMPP_MAX_REPORT_SIZE];
	struct cmpp_pdu pdu = { .command_id = CMPP_DELIVER, .sequence_id = sequence };
	pdu.deliver = (struct cmpp_deliver){
		.msg_id = message->deliver_id,
		.dest_id = fixed_sender(message),
		.service_id = bytes_of_string(message->service_id),
		.src_terminal_id = fixed_recipient(message, cmpp_number_width(wide)),
		.registered_delivery = 1,
		.msg_content = cmpp_write_report(content, message, message->known_id, wide),
	};
	return send_pdu(session, &pdu);
}

static int send_part(struct session *session, const struct message *message,
		     const struct sms_part *part, unsigned index, uint32_t sequence)
{
	if (session->account->conf->peer) {
		struct cmpp_draft draft;
		if (forward_has_gone_too_far(message))
			return -ELOOP;
		forward_draft_part(&draft, NULL, session->account->name, message, part);
		draft.pdu.fwd.body.msg_id = message->deliver_id + index;
		return send_fwd(session, &draft, sequence);
	}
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
	.also_submits = cmpp_is_forwarded_mt,
	.fields = {
		.sender = "Src_Id",
		.recipient = "Dest_terminal_Id",
		.content = "Msg_Content",
		.schedule = "At_Time",
		.validity = "ValId_Time",
		.service_id = "Service_Id",
	},
	.pdu = on_pdu,
	.probe = probe,
	.goodbye = goodbye,
	.send_report = send_report,
	.send_part = send_part,
};
