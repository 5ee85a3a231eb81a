/* The SMGP 3.0 and 1.3 server's sessions: logins, and the way of each command to its handler. */
#include "gw/sp/smgp/adapter.h"

#include <errno.h>

#include "gw/sp/fixed.h"
#include "gw/sp/internal.h"
#include "gw/sp/smgp/common.h"

enum {
	MAX_SENT_SIZE = 512,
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

struct bytes smgp_sp_format_id(uint8_t out[SMGP_MSG_ID_SIZE], const struct session *session,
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

int smgp_sp_send(struct session *session, const struct smgp_pdu *pdu)
{
	struct writer w = session_writer(session, MAX_SENT_SIZE);
	smgp_encode(&w, session->version, pdu);
	return session_commit(session, &w);
}

static void send_bare(struct session *session, uint32_t request_id, uint32_t sequence)
{
	smgp_sp_send(session,
		     &(struct smgp_pdu){ .request_id = request_id, .sequence_id = sequence });
}

void smgp_sp_send_status(struct session *session, uint32_t request_id, uint32_t sequence,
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
	smgp_sp_send_status(session, pdu->request_id, pdu->sequence_id, bytes_of(NULL, 0), status);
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
	smgp_sp_send(session, &pdu);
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

static void answer_query(struct request *request, int err)
{
	struct smgp_pdu pdu = {
		.request_id = SMGP_QUERY | SMGP_RESP,
		.sequence_id = request->sequence,
		.query = CONTAINER_OF(request, struct query_request, request)->fields,
	};
	smgp_sp_send(request->session, &pdu);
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
		smgp_sp_submit(session, pdu);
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
	.send_report = smgp_sp_send_report,
	.send_part = smgp_sp_send_part,
};
