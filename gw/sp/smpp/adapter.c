/* The SMPP server's sessions: binds, and the way of each command to its handler. */
#include "gw/sp/smpp/adapter.h"

#include <errno.h>

#include "gw/sp/smpp/esme.h"
#include "protocols/smpp/session.h"

#define OUR_SYSTEM_ID "ismg"

static const uint32_t login_statuses[LOGIN_RESULTS] = {
	[LOGIN_UNKNOWN_ACCOUNT] = ESME_RINVSYSID, [LOGIN_BAD_ADDRESS] = ESME_RBINDFAIL,
	[LOGIN_BAD_SECRET] = ESME_RINVPASWD,	  [LOGIN_STALE] = ESME_RBINDFAIL,
	[LOGIN_TOO_MANY] = ESME_RBINDFAIL,
};

static void respond(struct session *session, const struct smpp_pdu *pdu, uint32_t status)
{
	smpp_encode_response(session_output(session), pdu->command_id, pdu->sequence_number, status,
			     NULL);
}

void esme_answer(const struct request *request, uint32_t status)
{
	smpp_encode_response(session_output(request->session), request->command, request->sequence,
			     status, NULL);
}

uint32_t esme_refuse(struct session *session, const struct smpp_pdu *pdu, uint32_t status,
		     const char *cause)
{
	const char *name = smpp_command_name(pdu->command_id);
	session_complain(session, "%s got %s: %s", name ? name : "a request",
			 smpp_status_text(status).text, cause);
	return status;
}

static uint32_t on_bind(struct session *session, const struct smpp_pdu *pdu)
{
	if (session->account)
		return esme_refuse(session, pdu, ESME_RALYBND, "the session is bound");
	unsigned modes = (pdu->command_id != BIND_RECEIVER ? SESSION_SENDS : 0) |
			 (pdu->command_id != BIND_TRANSMITTER ? SESSION_RECEIVES : 0);
	session->version = pdu->interface_version;
	enum login_result result = session_login_password(session, bytes_of_string(pdu->system_id),
							  bytes_of_string(pdu->password), modes);
	if (result != LOGIN_OK) {
		respond(session, pdu, login_statuses[result]);
		session_close(session, "the bind was refused");
		return ESME_ROK;
	}
	static const enum sms_long_form forms[] = {
		[LINK_LONG_UDH] = SMS_LONG_UDH,
		[LINK_LONG_SAR] = SMS_LONG_SAR,
		[LINK_LONG_PAYLOAD] = SMS_LONG_PAYLOAD,
	};
	const struct account_conf *conf = session->account->conf;
	session->profile.alphabet = conf->alphabet;
	if (session->version >= SMPP_VERSION)
		session->profile.long_form = forms[conf->long_messages];
	smpp_encode_bound(session_output(session), pdu->command_id, pdu->sequence_number,
			  OUR_SYSTEM_ID, pdu->interface_version);
	return ESME_ROK;
}

static void answer_unbind(struct request *request, int err)
{
	esme_answer(request, ESME_ROK);
}

static uint32_t on_unbind(struct session *session, const struct smpp_pdu *pdu)
{
	if (!session->account)
		return esme_refuse(session, pdu, ESME_RINVBNDSTS, "the session is not bound");
	session_leave(request_new(session, sizeof(struct request), UNBIND, pdu->sequence_number,
				  answer_unbind));
	return ESME_ROK;
}

static uint32_t on_enquire_link(struct session *session, const struct smpp_pdu *pdu)
{
	respond(session, pdu, ESME_ROK);
	return ESME_ROK;
}

static const struct command {
	uint32_t command_id;
	bool sends; /* it needs a transmitter or transceiver */
	uint32_t (*handle)(struct session *session, const struct smpp_pdu *pdu);
} commands[] = {
	{ SUBMIT_SM, true, esme_submit },
	{ DATA_SM, true, esme_submit },
	{ SUBMIT_MULTI, true, esme_submit_multi },
	{ QUERY_SM, true, esme_query },
	{ CANCEL_SM, true, esme_cancel },
	{ REPLACE_SM, true, esme_replace },
	{ BROADCAST_SM, true, esme_broadcast },
	{ QUERY_BROADCAST_SM, true, esme_query_broadcast },
	{ CANCEL_BROADCAST_SM, true, esme_cancel_broadcast },
	{ ENQUIRE_LINK, false, on_enquire_link },
	{ BIND_RECEIVER, false, on_bind },
	{ BIND_TRANSMITTER, false, on_bind },
	{ BIND_TRANSCEIVER, false, on_bind },
	{ UNBIND, false, on_unbind },
};

static uint32_t on_request(struct session *session, const struct smpp_pdu *pdu, int err)
{
	const struct command *command = commands;
	while (command < commands + ARRAY_SIZE(commands) && command->command_id != pdu->command_id)
		command++;
	if (command == commands + ARRAY_SIZE(commands))
		return esme_refuse(session, pdu, ESME_RINVCMDID, "no command of a client");
	if (err)
		return esme_refuse(session, pdu, smpp_decode_status(err),
				   err == -EPROTO ? "a TLV runs past the end"
						  : "the body is cut short");
	if (command->sends && !(session->modes & SESSION_SENDS))
		return esme_refuse(session, pdu, ESME_RINVBNDSTS,
				   "the session is not bound to transmit");
	return command->handle(session, pdu);
}

/* Only the two statuses that say "never" give a report or an inbound message up. */
static void on_response(struct session *session, const struct smpp_pdu *pdu)
{
	uint32_t id = pdu->command_id, status = pdu->command_status;
	if (id == UNBIND_RESP)
		session_goodbye_answered(session);
	if (id != DELIVER_SM_RESP && id != GENERIC_NACK)
		return;
	enum sp_verdict verdict = SP_LATER;
	if (status == ESME_RX_P_APPN || status == ESME_RX_R_APPN)
		verdict = SP_NEVER;
	else if (status == ESME_ROK && id == DELIVER_SM_RESP)
		verdict = SP_TOOK;
	session_answered(session, pdu->sequence_number, verdict, status);
}

static void on_pdu(struct session *session, struct bytes data)
{
	struct smpp_pdu pdu;
	int err = smpp_decode(&pdu, data);
	if (pdu.command_id & SMPP_RESPONSE) {
		on_response(session, &pdu);
		return;
	}
	uint32_t status = on_request(session, &pdu, err);
	if (status)
		respond(session, &pdu, status);
}

static void on_bad_length(struct session *session, uint32_t length)
{
	respond(session, &(struct smpp_pdu){ 0 }, ESME_RINVCMDLEN);
}

static void probe(struct session *session, uint32_t sequence)
{
	smpp_encode_request(session_output(session), ENQUIRE_LINK, sequence);
}

static void goodbye(struct session *session, uint32_t sequence)
{
	smpp_encode_request(session_output(session), UNBIND, sequence);
}

static void on_closed(struct session *session, const char *reason)
{
	buf_free(&esme_of(session)->scratch);
	smpp_content_storage_free(&esme_of(session)->storage);
}

const struct sp_protocol smpp_adapter = {
	.protocol = PROTOCOL_SMPP,
	.min_len = SMPP_HEADER_SIZE,
	.max_len = SMPP_PDU_MAX,
	.session_size = sizeof(struct esme),
	.submit_commands = { SUBMIT_SM, SUBMIT_MULTI, DATA_SM },
	.fields = {
		.sender = "source_addr",
		.recipient = "destination_addr",
		.content = "short_message",
		.schedule = "schedule_delivery_time",
		.validity = "validity_period",
		.service_id = "service_type",
	},
	.pdu = on_pdu,
	.bad_length = on_bad_length,
	.probe = probe,
	.goodbye = goodbye,
	.closed = on_closed,
	.send_report = esme_send_report,
	.send_part = esme_send_part,
};
