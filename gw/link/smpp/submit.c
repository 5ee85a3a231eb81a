/* A part of a message as a submit_sm, and the response to it. */
#include "base/clock.h"
#include "gw/link/smpp/private.h"
#include "protocols/smpp/receipt.h"
#include "protocols/smpp/time.h"

static uint8_t override(uint8_t usual, int setting)
{
	return setting < 0 ? usual : (uint8_t)setting;
}

static void set_addresses(struct smpp_pdu *pdu, const struct link_conf *conf,
			  const struct message *message)
{
	smpp_set_source(pdu, message->from, false);
	smpp_set_destination(pdu, message->to, message->international);
	pdu->source_addr_ton = override(pdu->source_addr_ton, conf->source_ton);
	pdu->source_addr_npi = override(pdu->source_addr_npi, conf->source_npi);
	pdu->dest_addr_ton = override(pdu->dest_addr_ton, conf->dest_ton);
	pdu->dest_addr_npi = override(pdu->dest_addr_npi, conf->dest_npi);
}

static void write_validity(char out[SMPP_TIME_SIZE], const struct link_conf *conf,
			   const struct message *message)
{
	if (conf->validity_format == LINK_VALIDITY_RELATIVE)
		smpp_time_encode_relative(out, message->expires_ms - clock_wall_ms());
	else if (conf->validity_format == LINK_VALIDITY_ABSOLUTE)
		smpp_time_encode(out, message->expires_ms);
	else
		out[0] = '\0';
}

uint32_t smpp_link_send_part(struct bind *bind, const struct message *message,
			     const struct sms_part *part, unsigned index, uint32_t sequence)
{
	const struct link_conf *conf = bind_conf(bind);
	char validity[SMPP_TIME_SIZE];
	write_validity(validity, conf, message);
	struct smpp_pdu pdu = {
		.command_id = SUBMIT_SM,
		.sequence_number = sequence,
		.service_type = conf->service_type,
		.protocol_id = message->pid,
		.priority_flag = message->priority,
		.validity_period = validity,
		.registered_delivery = message->receipt,
	};
	if (message->receipt && (message->notices & NOTICE_INTERMEDIATE))
		pdu.registered_delivery |= SMPP_INTERMEDIATE_WANTED;
	set_addresses(&pdu, conf, message);

	/* Many SMSCs that take TLVs do not state their version, so only an older one counts. */
	bool takes_tlvs = !bind->version || bind->version >= SMPP_VERSION;
	smpp_content_encode(&pdu, &bind->uplink->scratch, part,
			    takes_tlvs ? message->tlvs : bytes_of(NULL, 0));
	smpp_encode(conn_output(bind->conn), &pdu);
	return ESME_ROK;
}

void smpp_link_on_response(struct bind *bind, const struct smpp_pdu *pdu)
{
	if (pdu->command_id == GENERIC_NACK) {
		uint32_t status = pdu->command_status ? pdu->command_status : ESME_RUNKNOWNERR;
		bind_answered(bind, pdu->sequence_number, status, bytes_of(NULL, 0));
		return;
	}
	struct smpp_id_key key;
	smpp_response_key(&key, bytes_of_string(pdu->message_id), bind_conf(bind)->receipt_id);
	bind_answered(bind, pdu->sequence_number, pdu->command_status, bytes_of(key.text, key.len));
}
