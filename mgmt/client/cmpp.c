/* An SP's side of CMPP 2.0 and 3.0. */
#include "protocols/cmpp/cmpp.h"

#include <inttypes.h>
#include <stdio.h>

#include "mgmt/client/session.h"

static int send_pdu(struct client_session *session, const struct cmpp_pdu *pdu)
{
	struct writer w = conn_writer(session->conn, CLIENT_PDU_SIZE);
	cmpp_encode(&w, session->dialect->version, pdu);
	return conn_commit(session->conn, &w);
}

static int login(struct client_session *session, uint32_t sequence)
{
	const struct client_options *options = &session->client.options;
	uint8_t digest[LOGIN_DIGEST_SIZE];
	struct cmpp_pdu pdu = { .command_id = CMPP_CONNECT, .sequence_id = sequence };
	pdu.connect = (struct cmpp_connect){
		.source_addr = bytes_of_string(options->account),
		.authenticator = bytes_of(digest, sizeof(digest)),
		.version = session->dialect->version,
		.timestamp = client_session_timestamp(),
	};
	login_digest(digest, &cmpp_login_form, pdu.connect.source_addr, true, options->secret,
		     pdu.connect.timestamp);
	return send_pdu(session, &pdu);
}

static int submit(struct client_session *session, uint32_t sequence,
		  const struct client_message *message)
{
	uint8_t storage[SMS_MAX_SEPTETS];
	struct bytes to = bytes_of_string(message->to);
	struct udh_concat concat;
	udh_find_concat(message->content->udh, &concat);
	struct cmpp_pdu pdu = { .command_id = CMPP_SUBMIT, .sequence_id = sequence };
	pdu.submit = (struct cmpp_submit){
		.pk_total = MAX(concat.total, 1),
		.pk_number = MAX(concat.index, 1),
		.registered_delivery = message->report,
		.service_id = bytes_of_string(message->service_id),
		.fee_user_type = 2, /* the SP pays */
		.tp_udhi = message->content->udh.len > 0,
		.msg_fmt = sms_format(message->content),
		.msg_src = bytes_of_string(session->client.options.account),
		.fee_type = bytes_of_string("01"),
		.fee_code = bytes_of_string("000000"),
		.src_id = bytes_of_string(message->from),
		.dest_terminal_id = { .count = 1, .items = &to },
		.msg_content = client_session_user_data(storage, message->content),
	};
	return send_pdu(session, &pdu);
}

static void logout(struct client_session *session, uint32_t sequence)
{
	send_pdu(session,
		 &(struct cmpp_pdu){ .command_id = CMPP_TERMINATE, .sequence_id = sequence });
}

static const char *format_id(char out[CLIENT_ID_SIZE], uint64_t msg_id)
{
	snprintf(out, CLIENT_ID_SIZE, "%" PRIu64, msg_id);
	return out;
}

static bool take_deliver(struct client_session *session, const struct cmpp_deliver *deliver)
{
	if (!deliver->registered_delivery)
		return client_session_inbound(session, deliver->src_terminal_id, deliver->msg_fmt,
					      deliver->tp_udhi & 1, deliver->msg_content);
	struct cmpp_report report;
	char id[CLIENT_ID_SIZE];
	return !cmpp_report_decode(&report, deliver->msg_content, NULL) &&
	       client_session_report(session, format_id(id, report.msg_id), report.dest_terminal_id,
				     report.stat);
}

static void on_pdu(struct client_session *session, struct bytes frame)
{
	struct cmpp_pdu pdu;
	struct why why;
	if (cmpp_decode(&pdu, session->dialect->version, frame, &why)) {
		conn_close(session->conn, "the gateway sent a bad PDU: %s", why.text);
		return;
	}
	struct cmpp_pdu answer = { .command_id = pdu.command_id | CMPP_RESP,
				   .sequence_id = pdu.sequence_id };
	char id[CLIENT_ID_SIZE];
	switch (pdu.command_id) {
	case CMPP_CONNECT | CMPP_RESP:
		client_session_logged_in(session, pdu.connect_resp.status,
					 cmpp_status_name(pdu.connect_resp.status));
		break;
	case CMPP_SUBMIT | CMPP_RESP:
		client_session_answered(session, pdu.sequence_id, format_id(id, pdu.resp.msg_id),
					pdu.resp.result, cmpp_result_name(pdu.resp.result),
					pdu.resp.result == CMPP_FLOW_CONTROL);
		break;
	case CMPP_DELIVER:
		answer.resp.msg_id = pdu.deliver.msg_id;
		answer.resp.result =
			take_deliver(session, &pdu.deliver) ? CMPP_OK : CMPP_FLOW_CONTROL;
		send_pdu(session, &answer);
		break;
	case CMPP_ACTIVE_TEST:
		send_pdu(session, &answer);
		break;
	case CMPP_TERMINATE:
		send_pdu(session, &answer);
		conn_close(session->conn, "the gateway ended the session");
		break;
	case CMPP_TERMINATE | CMPP_RESP:
		conn_close(session->conn, "logged out");
		break;
	default:
		break;
	}
}

#define CMPP_CLIENT(name_, version_)                                                               \
	{                                                                                          \
		.name = (name_), .default_address = "127.0.0.1:7890",                              \
		.profile = &client_session_profile, .transport = &client_session_transport,        \
		.dialect = &(const struct client_session_dialect){                                 \
			.version = (version_),                                                     \
			.min_len = CMPP_HEADER_SIZE,                                               \
			.max_len = CMPP_MAX_PDU_SIZE,                                              \
			.login = login,                                                            \
			.submit = submit,                                                          \
			.logout = logout,                                                          \
			.pdu = on_pdu,                                                             \
		},                                                                                 \
	}

const struct client_protocol cmpp_client = CMPP_CLIENT("cmpp", CMPP_V3);
const struct client_protocol cmpp2_client = CMPP_CLIENT("cmpp2", CMPP_V2);
