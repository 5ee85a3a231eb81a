/* An ESME's side of SMPP 3.4. */
#include <errno.h>

#include "mgmt/client/session.h"
#include "protocols/smpp/content.h"
#include "protocols/smpp/receipt.h"
#include "protocols/smpp/session.h"

#define ESM_UDHI 0x40
#define DATA_CODING_ASCII 1 /* 0 would leave the alphabet to the account's settings */

static int login(struct client_session *session, uint32_t sequence)
{
	const struct client_options *options = &session->client.options;
	smpp_encode_bind(conn_output(session->conn),
			 options->receive ? BIND_TRANSCEIVER : BIND_TRANSMITTER, sequence,
			 &(struct smpp_credentials){ .system_id = options->account,
						     .password = options->secret });
	return 0;
}

static int submit(struct client_session *session, uint32_t sequence,
		  const struct client_message *message)
{
	uint8_t storage[SMS_MAX_SEPTETS];
	const struct sms_content *content = message->content;
	struct smpp_pdu pdu = {
		.command_id = SUBMIT_SM,
		.sequence_number = sequence,
		.service_type = message->service_id,
		.esm_class = content->udh.len ? ESM_UDHI : 0,
		.registered_delivery = message->report,
		.data_coding = content->coding == SMS_ASCII ? DATA_CODING_ASCII : sms_dcs(content),
		.short_message = client_session_user_data(storage, content),
	};
	smpp_set_source(&pdu, message->from, *message->from == '+');
	smpp_set_destination(&pdu, message->to, *message->to == '+');
	if (MAX(strlen(pdu.source_addr), strlen(pdu.destination_addr)) > SMPP_ADDRESS_MAX)
		return -EMSGSIZE;
	smpp_encode(conn_output(session->conn), &pdu);
	return 0;
}

static void logout(struct client_session *session, uint32_t sequence)
{
	smpp_encode_request(conn_output(session->conn), UNBIND, sequence);
}

static bool take_receipt(struct client_session *session, const struct smpp_pdu *pdu)
{
	struct smpp_receipt receipt;
	char id[CLIENT_ID_SIZE];
	if (smpp_receipt_decode(&receipt, pdu) || !bytes_to_string(id, sizeof(id), receipt.id))
		return false;
	return receipt.intermediate ||
	       client_session_report(session, id, bytes_of_string(pdu->source_addr),
				     bytes_of_string(smpp_state_name(receipt.state)));
}

static bool take_inbound(struct client_session *session, const struct smpp_pdu *pdu)
{
	const struct client_options *options = &session->client.options;
	struct smpp_content_storage storage = { 0 };
	struct sms_content content;
	bool taken = !smpp_content_decode(&content, &storage, pdu, SMS_ALPHABET_GSM, NULL) &&
		     options->events->inbound(options->user, bytes_of_string(pdu->source_addr),
					      &content);
	smpp_content_storage_free(&storage);
	return taken;
}

static void take_response(struct client_session *session, const struct smpp_pdu *pdu)
{
	uint32_t status = pdu->command_status;
	if (!status && pdu->command_id == GENERIC_NACK)
		status = ESME_RUNKNOWNERR;
	const char *name = status ? smpp_status_name(status) : NULL;
	name = name ? name : "status";
	if (pdu->command_id == UNBIND_RESP)
		conn_close(session->conn, "logged out");
	else if (window_find(session->window, pdu->sequence_number))
		client_session_answered(session, pdu->sequence_number,
					pdu->message_id ? pdu->message_id : "", status, name,
					status == ESME_RTHROTTLED || status == ESME_RMSGQFUL ||
						status == ESME_RX_T_APPN || status == ESME_RSYSERR);
	else if (pdu->command_id == BIND_TRANSCEIVER_RESP ||
		 pdu->command_id == BIND_TRANSMITTER_RESP)
		client_session_logged_in(session, status, name);
}

static void on_pdu(struct client_session *session, struct bytes frame)
{
	struct smpp_pdu pdu;
	int err = smpp_decode(&pdu, frame);
	if (pdu.command_id & SMPP_RESPONSE) {
		take_response(session, &pdu);
		return;
	}
	uint32_t status = err ? smpp_decode_status(err) : ESME_ROK;
	if (!err && (pdu.command_id == DELIVER_SM || pdu.command_id == DATA_SM) &&
	    !(smpp_is_receipt(&pdu) ? take_receipt(session, &pdu) : take_inbound(session, &pdu)))
		status = ESME_RX_T_APPN;
	if (pdu.command_id != ALERT_NOTIFICATION)
		smpp_encode_response(conn_output(session->conn), pdu.command_id,
				     pdu.sequence_number, status, NULL);
	if (pdu.command_id == UNBIND)
		conn_close(session->conn, "the gateway ended the session");
}

static const struct client_session_dialect dialect = {
	.min_len = SMPP_HEADER_SIZE,
	.max_len = SMPP_PDU_MAX,
	.login = login,
	.submit = submit,
	.logout = logout,
	.pdu = on_pdu,
};

static const struct sms_profile profile = { .alphabet = SMS_ALPHABET_ASCII };

const struct client_protocol smpp_client = {
	.name = "smpp",
	.default_address = "127.0.0.1:2775",
	.profile = &profile,
	.transport = &client_session_transport,
	.dialect = &dialect,
};
