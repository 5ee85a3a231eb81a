/* What the simulated SMSC does with messages: it answers, makes receipts and sends from phones. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/civil.h"
#include "base/clock.h"
#include "base/decimal.h"
#include "gw/net/conn.h"
#include "mgmt/sim/smsc_private.h"
#include "protocols/smpp/tlv.h"

#define WAITING_MAX 4000000 /* about 1 GB; beyond it submits get ESME_RMSGQFUL */

static const char *format_id(char storage[DECIMAL_SIZE], uint64_t id, bool hexadecimal)
{
	if (!hexadecimal)
		return decimal_format(storage, id);
	snprintf(storage, DECIMAL_SIZE, "%" PRIx64, id);
	return storage;
}

static struct held *hold(struct smsc *smsc, const struct smpp_pdu *pdu, struct mailbox *mailbox)
{
	smsc->encoded.len = 0;
	smpp_encode(&smsc->encoded, pdu);
	smsc->counts.waiting++;
	return held_new(buf_bytes(&smsc->encoded), mailbox);
}

static void move_text_to_payload(struct smsc *smsc, struct smpp_pdu *pdu)
{
	uint8_t text[SMPP_SHORT_MESSAGE_MAX];
	struct writer w = writer_of(text, sizeof(text));
	write_bytes(&w, pdu->short_message);
	smsc->scratch.len = 0;
	smpp_tlv_add(&smsc->scratch, TLVID_message_payload, writer_bytes(&w));
	pdu->command_id = DATA_SM;
	pdu->tlvs = buf_bytes(&smsc->scratch);
}

/* NULL if the submit asks for none. */
static struct held *make_receipt(struct smsc_session *session, const struct smpp_pdu *submit)
{
	static const unsigned parts[] = {
		[SMSC_RECEIPT_BOTH] = SMPP_RECEIPT_TEXT | SMPP_RECEIPT_TLVS,
		[SMSC_RECEIPT_TEXT] = SMPP_RECEIPT_TEXT,
		[SMSC_RECEIPT_TLV] = SMPP_RECEIPT_TLVS,
		[SMSC_RECEIPT_DATA_SM] = SMPP_RECEIPT_TEXT,
	};
	struct smsc *smsc = session->smsc;
	const struct smsc_options *options = &smsc->options;
	enum smpp_state state = options->receipt_state ? options->receipt_state : SMPP_DELIVERED;
	unsigned asked = submit->registered_delivery & 3;
	if (options->receipt_form == SMSC_RECEIPT_NONE || !asked ||
	    (asked == 2 && state == SMPP_DELIVERED))
		return NULL;

	char id[DECIMAL_SIZE];
	struct smpp_receipt receipt = {
		.id = bytes_of_string(format_id(id, smsc->last_id,
						options->receipt_id == SMPP_ID_DECIMAL_TO_HEX)),
		.state = state,
		.error = state == SMPP_UNDELIVERABLE, /* in MAP, an unknown subscriber */
		.submitted_ms = smsc->counts.last_submit_ms,
		.offset = civil_offset(smsc->counts.last_submit_ms),
		.done_ms = smsc->counts.last_submit_ms + options->receipt_delay_ms,
	};
	struct smpp_pdu pdu = {
		.command_id = DELIVER_SM,
		.source_addr_ton = submit->dest_addr_ton,
		.source_addr_npi = submit->dest_addr_npi,
		.source_addr = submit->destination_addr,
		.dest_addr_ton = submit->source_addr_ton,
		.dest_addr_npi = submit->source_addr_npi,
		.destination_addr = submit->source_addr,
	};
	smpp_receipt_encode(&pdu, &smsc->scratch, &receipt, parts[options->receipt_form],
			    bytes_of(NULL, 0));
	if (options->receipt_form == SMSC_RECEIPT_DATA_SM)
		move_text_to_payload(smsc, &pdu);
	return hold(smsc, &pdu, session->mailbox);
}

static bool over_rate(struct smsc *smsc)
{
	int64_t second = clock_steady_ms() / 1000;
	if (second != smsc->rate_second) {
		smsc->rate_second = second;
		smsc->rate_used = 0;
	}
	return ++smsc->rate_used > smsc->options.rate;
}

static uint32_t judge(struct smsc *smsc, const struct smpp_pdu *pdu, struct sms_content *content)
{
	const struct smsc_options *options = &smsc->options;
	if (options->rate && over_rate(smsc))
		return ESME_RTHROTTLED;
	if (options->fail_every && ++smsc->offered % (uint64_t)options->fail_every == 0)
		return options->fail_status;
	if (smsc->counts.waiting >= WAITING_MAX)
		return ESME_RMSGQFUL;
	if (strlen(pdu->source_addr) > SMPP_ADDRESS_MAX)
		return ESME_RINVSRCADR;
	if (!*pdu->destination_addr || strlen(pdu->destination_addr) > SMPP_ADDRESS_MAX)
		return ESME_RINVDSTADR;
	return smpp_content_decode(content, &smsc->storage, pdu, options->alphabet, NULL);
}

static void answer(struct smsc_session *session, const struct smpp_pdu *pdu, uint32_t status,
		   struct held *receipt)
{
	struct smsc *smsc = session->smsc;
	char text[DECIMAL_SIZE];
	const char *id =
		format_id(text, smsc->last_id, smsc->options.receipt_id == SMPP_ID_HEX_TO_DECIMAL);
	if (receipt && smsc->options.early_receipts) {
		delay_add(&smsc->receipts, receipt);
		receipt = NULL;
	}
	if (!smsc->options.delay_ms) {
		smpp_encode_response(conn_output(session->conn), pdu->command_id,
				     pdu->sequence_number, status, id);
		if (receipt)
			delay_add(&smsc->receipts, receipt);
		return;
	}
	smsc->encoded.len = 0;
	smpp_encode_response(&smsc->encoded, pdu->command_id, pdu->sequence_number, status, id);
	struct held *response = held_new(buf_bytes(&smsc->encoded), NULL);
	response->follows = receipt;
	delay_add(&session->responses, response);
}

void smsc_submit(struct smsc_session *session, const struct smpp_pdu *pdu)
{
	struct smsc *smsc = session->smsc;
	struct sms_content content;
	uint32_t status = judge(smsc, pdu, &content);
	if (status) {
		smsc->counts.refused++;
		answer(session, pdu, status, NULL);
		return;
	}
	smsc->last_id++;
	smsc->counts.last_submit_ms = clock_wall_ms();
	if (!smsc->counts.submits++)
		smsc->counts.first_submit_ms = smsc->counts.last_submit_ms;
	answer(session, pdu, ESME_ROK, make_receipt(session, pdu));
	if (smsc->phone)
		phone_take(smsc->phone, pdu->source_addr, pdu->destination_addr, &content);
}

int smsc_inbound(struct smsc *smsc, const char *from, const char *to,
		 const struct sms_content *content, struct why *why)
{
	struct smpp_pdu pdu = { .command_id = DELIVER_SM };
	smpp_set_source(&pdu, from, false);
	smpp_set_destination(&pdu, to, false);
	if (strlen(pdu.source_addr) > SMPP_ADDRESS_MAX ||
	    strlen(pdu.destination_addr) > SMPP_ADDRESS_MAX)
		return why_set(why, -EINVAL, "an address has at most %d characters",
			       SMPP_ADDRESS_MAX);

	struct sms_plan plan;
	struct sms_profile profile = { .alphabet = smsc->options.alphabet };
	int err = sms_plan(&plan, content, &profile, why);
	if (err)
		return err;
	smsc->reference++;
	for (unsigned i = 0; i < plan.count; i++) {
		struct sms_part part;
		sms_plan_part(&plan, i, smsc->reference, &part);
		smpp_content_encode(&pdu, &smsc->scratch, &part, bytes_of(NULL, 0));
		smsc_deliver(smsc, hold(smsc, &pdu, NULL));
	}
	sms_plan_free(&plan);
	return 0;
}
