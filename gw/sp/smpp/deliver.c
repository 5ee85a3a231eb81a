/* What goes to a client as deliver_sm: receipts, intermediate notices and inbound messages. */
#include "base/civil.h"
#include "base/clock.h"
#include "base/decimal.h"
#include "gw/sp/smpp/esme.h"
#include "gw/sp/smpp/origin.h"
#include "protocols/smpp/receipt.h"

uint8_t esme_final_state(const struct outcome *outcome)
{
	static const enum smpp_state states[CDR_STATUS_COUNT] = {
		[CDR_DELIVERED] = SMPP_DELIVERED,  [CDR_SENT] = SMPP_DELIVERED,
		[CDR_FAILED] = SMPP_UNDELIVERABLE, [CDR_EXPIRED] = SMPP_EXPIRED,
		[CDR_CANCELLED] = SMPP_DELETED,	   [CDR_UNKNOWN] = SMPP_UNKNOWN,
	};
	if (outcome->status != CDR_FAILED)
		return states[outcome->status];
	enum smpp_state said = smpp_state_from_name(bytes_of_string(outcome_stat(outcome)));
	return said ? said : SMPP_UNDELIVERABLE;
}

static bool takes_tlvs(const struct session *session)
{
	return session->version >= SMPP_VERSION;
}

static void describe(struct smpp_receipt *receipt, const struct message *message)
{
	const struct outcome *outcome = &message->outcome;
	receipt->submitted_ms = message->accepted_ms;
	if (message->state == MESSAGE_NOTICE) {
		bool accepted =
			smpp_state_from_name(bytes_of_string(outcome->stat)) == SMPP_ACCEPTED;
		receipt->state = accepted ? SMPP_ACCEPTED : SMPP_ENROUTE;
		receipt->intermediate = true;
		receipt->done_ms = clock_wall_ms();
	} else {
		receipt->state = esme_final_state(outcome);
		receipt->stat = bytes_of_string(outcome_stat(outcome));
		receipt->error = (uint16_t)MIN(outcome->code, UINT16_MAX);
		receipt->error_is_status = outcome->cause == CAUSE_SMSC_REFUSED;
		receipt->done_ms = message->finished_ms;
	}
	receipt->offset = civil_offset(receipt->done_ms);
}

int esme_send_report(struct session *session, const struct message *message, uint32_t sequence)
{
	struct origin origin;
	origin_decode(&origin, message->extra);
	char id[DECIMAL_SIZE];
	struct smpp_receipt receipt = {
		.id = bytes_of_string(
			decimal_format(id, origin.group_id ? origin.group_id : message->known_id)),
	};
	describe(&receipt, message);

	bool plus = origin.source_ton == TON_International && message->from[0] == '+';
	struct smpp_pdu pdu = {
		.command_id = DELIVER_SM,
		.sequence_number = sequence,
		.source_addr_ton = origin.dest_ton,
		.source_addr_npi = origin.dest_npi,
		.source_addr = strlen(message->spelled) <= SMPP_ADDRESS_MAX ? message->spelled
									    : message->to,
		.dest_addr_ton = origin.source_ton,
		.dest_addr_npi = origin.source_npi,
		.destination_addr = message->from + plus,
	};
	smpp_receipt_encode(&pdu, &esme_of(session)->scratch, &receipt,
			    SMPP_RECEIPT_TEXT | (takes_tlvs(session) ? SMPP_RECEIPT_TLVS : 0),
			    message->tlvs);
	smpp_encode(session_output(session), &pdu);
	return 0;
}

int esme_send_part(struct session *session, const struct message *message,
		   const struct sms_part *part, unsigned index, uint32_t sequence)
{
	struct smpp_pdu pdu = {
		.command_id = DELIVER_SM,
		.sequence_number = sequence,
		.protocol_id = message->pid,
	};
	smpp_set_source(&pdu, message->from, message->international);
	smpp_set_destination(&pdu, message->to, false);
	smpp_content_encode(&pdu, &esme_of(session)->scratch, part,
			    takes_tlvs(session) ? message->tlvs : bytes_of(NULL, 0));
	smpp_encode(session_output(session), &pdu);
	return 0;
}
