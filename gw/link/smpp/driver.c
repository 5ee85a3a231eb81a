/* The session of the SMPP client: binds, outbind, and the way of each PDU to its handler. */
#include "gw/link/smpp/driver.h"

#include <stdio.h>

#include "base/secret.h"
#include "gw/link/smpp/private.h"
#include "protocols/smpp/session.h"
#include "protocols/smpp/tlv.h"

void smpp_link_respond(struct bind *bind, uint32_t request_id, uint32_t sequence, uint32_t status)
{
	smpp_encode_response(conn_output(bind->conn), request_id, sequence, status, NULL);
}

static uint32_t bind_command(const struct bind *bind)
{
	if (bind->modes == BIND_SENDS)
		return BIND_TRANSMITTER;
	return bind->modes == BIND_RECEIVES ? BIND_RECEIVER : BIND_TRANSCEIVER;
}

static void login(struct bind *bind, uint32_t sequence)
{
	const struct link_conf *conf = bind_conf(bind);
	struct smpp_credentials credentials = { conf->system_id, conf->password,
						conf->system_type };
	smpp_encode_bind(conn_output(bind->conn), bind_command(bind), sequence, &credentials);
}

static void on_bind_response(struct bind *bind, const struct smpp_pdu *pdu)
{
	uint32_t status = pdu->command_status;
	if (!status && pdu->command_id == GENERIC_NACK)
		status = ESME_RBINDFAIL;
	if (status) {
		bind_refused(bind, smpp_status_text(status).text,
			     status == ESME_RINVPASWD || status == ESME_RINVSYSID ||
				     status == ESME_RINVSYSTYP);
		return;
	}
	int64_t version = smpp_tlv_find_number(pdu->tlvs, TLVID_sc_interface_version);
	bind->version = version > 0 ? (uint32_t)version : 0;
	bind_up(bind);
}

static void on_response(struct bind *bind, const struct smpp_pdu *pdu)
{
	uint32_t id = pdu->command_id;
	if (bind->state == BIND_BINDING) {
		if (id == GENERIC_NACK || id == (bind_command(bind) | SMPP_RESPONSE))
			on_bind_response(bind, pdu);
	} else if (id == SUBMIT_SM_RESP || id == GENERIC_NACK) {
		smpp_link_on_response(bind, pdu);
	} else if (id == UNBIND_RESP) {
		bind_goodbye_answered(bind);
	}
}

static void on_outbind(struct bind *bind, const struct smpp_pdu *pdu)
{
	const struct link_conf *conf = bind_conf(bind);
	if (strcmp(pdu->system_id, conf->outbind_system_id) != 0)
		bind_turn_away(bind, "the outbind had a wrong system_id");
	else if (!secret_matches(bytes_of_string(pdu->password), conf->outbind_password))
		bind_turn_away(bind, "the outbind had a wrong password");
	else
		bind_login(bind);
}

/* What a transmitter is sent is taken too: refusing it would only lose it. */
static void on_request(struct bind *bind, const struct smpp_pdu *pdu)
{
	uint32_t id = pdu->command_id, sequence = pdu->sequence_number;
	switch (id) {
	case DELIVER_SM:
	case DATA_SM:
	case UNBIND:
		if (!bind_is_open(bind))
			smpp_link_respond(bind, id, sequence, ESME_RINVBNDSTS);
		else if (id == UNBIND)
			bind_leave(bind, id, sequence);
		else
			smpp_link_on_deliver(bind, pdu);
		break;
	case ENQUIRE_LINK:
		smpp_link_respond(bind, id, sequence, ESME_ROK);
		break;
	case OUTBIND:
		if (bind->state == BIND_GREETING)
			on_outbind(bind, pdu);
		break;
	case ALERT_NOTIFICATION: /* has no response */
		break;
	default:
		smpp_link_respond(bind, id, sequence, ESME_RINVCMDID);
	}
}

static void on_pdu(struct bind *bind, struct bytes data)
{
	struct smpp_pdu pdu;
	int err = smpp_decode(&pdu, data);
	if (pdu.command_id & SMPP_RESPONSE) {
		on_response(bind, &pdu);
	} else if (err) {
		uint32_t status = smpp_decode_status(err);
		log_warn("link %s: answered command 0x%08x with %s", bind_conf(bind)->name,
			 pdu.command_id, smpp_status_text(status).text);
		smpp_link_respond(bind, pdu.command_id, pdu.sequence_number, status);
	} else {
		on_request(bind, &pdu);
	}
}

static void on_bad_length(struct bind *bind)
{
	smpp_link_respond(bind, GENERIC_NACK, 0, ESME_RINVCMDLEN);
}

static void send_bare(struct bind *bind, uint32_t command_id, uint32_t sequence)
{
	smpp_encode_request(conn_output(bind->conn), command_id, sequence);
}

static struct status_text status_text(uint32_t status)
{
	struct status_text out;
	snprintf(out.text, sizeof(out.text), "%s", smpp_status_text(status).text);
	return out;
}

static void free_storage(struct uplink *uplink)
{
	smpp_content_storage_free(&CONTAINER_OF(uplink, struct smpp_link, uplink)->storage);
}

static const struct uplink_protocol protocol = {
	.protocol = PROTOCOL_SMPP,
	.min_len = SMPP_HEADER_SIZE,
	.max_len = SMPP_PDU_MAX,
	.uplink_size = sizeof(struct smpp_link),
	.probe_id = ENQUIRE_LINK,
	.goodbye_id = UNBIND,
	.unbound_status = ESME_RINVBNDSTS,
	.recipient_status = ESME_RMSGQFUL,
	.login = login,
	.pdu = on_pdu,
	.bad_length = on_bad_length,
	.send_bare = send_bare,
	.answer = smpp_link_answer,
	.send_part = smpp_link_send_part,
	.status_text = status_text,
	.free = free_storage,
};

static int start(struct link **out, const struct link *seed, struct why *why)
{
	return uplink_start(out, seed, &protocol, why);
}

const struct link_driver smpp_link_driver = { .start = start, UPLINK_DRIVER };
