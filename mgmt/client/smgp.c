/* An SP's side of SMGP 3.0. */
#include "protocols/smgp/smgp.h"

#include "mgmt/client/session.h"

static int send_pdu(struct client_session *session, const struct smgp_pdu *pdu)
{
	struct writer w = conn_writer(session->conn, CLIENT_PDU_SIZE);
	smgp_encode(&w, SMGP_V3, pdu);
	return conn_commit(session->conn, &w);
}

static int login(struct client_session *session, uint32_t sequence)
{
	const struct client_options *options = &session->client.options;
	uint8_t digest[LOGIN_DIGEST_SIZE];
	struct smgp_pdu pdu = { .request_id = SMGP_LOGIN, .sequence_id = sequence };
	pdu.login = (struct smgp_login){
		.client_id = bytes_of_string(options->account),
		.authenticator = bytes_of(digest, sizeof(digest)),
		.login_mode = options->receive ? SMGP_MODE_BOTH : SMGP_MODE_SEND,
		.timestamp = client_session_timestamp(),
		.version = SMGP_V3,
	};
	login_digest(digest, &smgp_login_form, pdu.login.client_id, false, options->secret,
		     pdu.login.timestamp);
	return send_pdu(session, &pdu);
}

static int submit(struct client_session *session, uint32_t sequence,
		  const struct client_message *message)
{
	uint8_t storage[SMS_MAX_SEPTETS], tlv_storage[16];
	struct writer tlvs = writer_of(tlv_storage, sizeof(tlv_storage));
	struct udh_concat concat;
	if (message->content->udh.len)
		smgp_tlv_encode_u8(&tlvs, SMGP_TAG_TP_UDHI, 1);
	if (udh_find_concat(message->content->udh, &concat)) {
		smgp_tlv_encode_u8(&tlvs, SMGP_TAG_PK_TOTAL, concat.total);
		smgp_tlv_encode_u8(&tlvs, SMGP_TAG_PK_NUMBER, concat.index);
	}
	struct bytes to = bytes_of_string(message->to);
	struct smgp_pdu pdu = { .request_id = SMGP_SUBMIT, .sequence_id = sequence };
	pdu.submit = (struct smgp_submit){
		.msg_type = SMGP_MSG_TYPE_MT,
		.need_report = message->report,
		.service_id = bytes_of_string(message->service_id),
		.fee_type = bytes_of_string("00"),
		.fee_code = bytes_of_string("000000"),
		.fixed_fee = bytes_of_string("000000"),
		.msg_format = sms_format(message->content),
		.src_term_id = bytes_of_string(message->from),
		.dest_term_id = { .count = 1, .items = &to },
		.msg_content = client_session_user_data(storage, message->content),
		.tlvs = writer_bytes(&tlvs),
	};
	return send_pdu(session, &pdu);
}

static void logout(struct client_session *session, uint32_t sequence)
{
	send_pdu(session, &(struct smgp_pdu){ .request_id = SMGP_EXIT, .sequence_id = sequence });
}

static const char *format_id(char out[CLIENT_ID_SIZE], struct bytes msg_id)
{
	static const char digits[] = "0123456789abcdef";
	char *end = out;
	for (size_t i = 0; i < msg_id.len; i++) {
		*end++ = digits[msg_id.ptr[i] >> 4];
		*end++ = digits[msg_id.ptr[i] & 15];
	}
	*end = '\0';
	return out;
}

static bool take_deliver(struct client_session *session, const struct smgp_deliver *deliver)
{
	if (deliver->is_report) {
		struct smgp_report report;
		char id[CLIENT_ID_SIZE];
		return !smgp_report_decode(&report, deliver->msg_content, NULL) &&
		       client_session_report(session, format_id(id, report.id),
					     deliver->src_term_id, report.stat);
	}
	struct smgp_options options;
	return !smgp_options_decode(&options, deliver->tlvs, NULL) &&
	       client_session_inbound(session, deliver->src_term_id, deliver->msg_format,
				      options.tp_udhi & 1, deliver->msg_content);
}

static void on_pdu(struct client_session *session, struct bytes frame)
{
	struct smgp_pdu pdu;
	struct why why;
	if (smgp_decode(&pdu, SMGP_V3, frame, &why)) {
		conn_close(session->conn, "the gateway sent a bad PDU: %s", why.text);
		return;
	}
	struct smgp_pdu answer = { .request_id = pdu.request_id | SMGP_RESP,
				   .sequence_id = pdu.sequence_id };
	char id[CLIENT_ID_SIZE];
	switch (pdu.request_id) {
	case SMGP_LOGIN | SMGP_RESP:
		client_session_logged_in(session, pdu.login_resp.status,
					 smgp_status_name(pdu.login_resp.status));
		break;
	case SMGP_SUBMIT | SMGP_RESP:
		client_session_answered(session, pdu.sequence_id, format_id(id, pdu.resp.msg_id),
					pdu.resp.status, smgp_status_name(pdu.resp.status),
					pdu.resp.status == SMGP_BUSY);
		break;
	case SMGP_DELIVER:
		answer.resp.msg_id = pdu.deliver.msg_id;
		answer.resp.status = take_deliver(session, &pdu.deliver) ? SMGP_OK : SMGP_BUSY;
		send_pdu(session, &answer);
		break;
	case SMGP_ACTIVE_TEST:
		send_pdu(session, &answer);
		break;
	case SMGP_EXIT:
		send_pdu(session, &answer);
		conn_close(session->conn, "the gateway ended the session");
		break;
	case SMGP_EXIT | SMGP_RESP:
		conn_close(session->conn, "logged out");
		break;
	default:
		break;
	}
}

static const struct client_session_dialect dialect = {
	.min_len = SMGP_HEADER_SIZE,
	.max_len = SMGP_MAX_PDU_SIZE,
	.login = login,
	.submit = submit,
	.logout = logout,
	.pdu = on_pdu,
};

/* MsgLength ends at 140, for ASCII too. */
static const struct sms_profile profile = { .alphabet = SMS_ALPHABET_ASCII, .max_octets = 140 };

const struct client_protocol smgp_client = {
	.name = "smgp",
	.default_address = "127.0.0.1:8890",
	.profile = &profile,
	.transport = &client_session_transport,
	.dialect = &dialect,
};
