/* Receipts and inbound messages from the SMSC. Each is acknowledged only once it is stored. */
#include <errno.h>

#include "gw/core/inbound.h"
#include "gw/core/receipt.h"
#include "gw/link/smpp/private.h"
#include "protocols/smpp/receipt.h"
#include "protocols/smpp/tlv.h"

void smpp_link_answer(struct bind *bind, const uint64_t tag[2], int err)
{
	uint32_t status = err ? ESME_RX_T_APPN : ESME_ROK;
	if (err == -ENOENT || err == -EINVAL)
		status = ESME_RX_P_APPN;
	smpp_link_respond(bind, (uint32_t)tag[0], (uint32_t)tag[1], status);
}

static struct bytes vendor_tlvs(struct bind *bind, const struct smpp_pdu *pdu)
{
	struct buf *tlvs = &bind->uplink->scratch;
	tlvs->len = 0;
	smpp_tlvs_add_vendor(tlvs, pdu->tlvs);
	if (tlvs->len > MESSAGE_EXTRA_MAX) {
		log_warn("link %s: dropped %zu bytes of vendor TLVs, over the limit of %d",
			 bind_conf(bind)->name, tlvs->len, MESSAGE_EXTRA_MAX);
		tlvs->len = 0;
	}
	return buf_bytes(tlvs);
}

static struct outcome outcome_of(const struct smpp_receipt *receipt)
{
	static const enum cdr_status statuses[] = {
		[SMPP_ENROUTE] = CDR_SENT,	   [SMPP_DELIVERED] = CDR_DELIVERED,
		[SMPP_EXPIRED] = CDR_EXPIRED,	   [SMPP_DELETED] = CDR_FAILED,
		[SMPP_UNDELIVERABLE] = CDR_FAILED, [SMPP_ACCEPTED] = CDR_SENT,
		[SMPP_UNKNOWN] = CDR_UNKNOWN,	   [SMPP_REJECTED] = CDR_FAILED,
	};
	enum smpp_state state = receipt->state;
	if (!state && receipt->intermediate)
		state = SMPP_ENROUTE;
	else if (!state)
		state = receipt->error ? SMPP_UNDELIVERABLE : SMPP_UNKNOWN;
	struct outcome outcome = { statuses[state], CAUSE_RECEIPT, receipt->error, "" };
	bytes_to_string(outcome.stat, sizeof(outcome.stat),
			receipt->stat.len ? receipt->stat
					  : bytes_of_string(smpp_state_name(state)));
	return outcome;
}

static void take_receipt(struct bind *bind, const struct smpp_pdu *pdu)
{
	struct smpp_receipt read;
	if (smpp_receipt_decode(&read, pdu)) {
		log_warn("link %s: dropped a receipt that names no message id",
			 bind_conf(bind)->name);
		smpp_link_respond(bind, pdu->command_id, pdu->sequence_number, ESME_ROK);
		return;
	}
	struct smpp_id_key key;
	smpp_receipt_key(&key, &read, bind_conf(bind)->receipt_id);
	struct receipt receipt = {
		.smsc_id = bytes_of(key.text, key.len),
		.final = !read.intermediate,
		.outcome = outcome_of(&read),
		.tlvs = vendor_tlvs(bind, pdu),
	};
	struct completion done;
	if (bind_owe(bind, &done, pdu->command_id, pdu->sequence_number) &&
	    receipt_take(bind_trunk(bind), &receipt, done))
		complete(&done, -EAGAIN);
}

static void log_refusal(const struct bind *bind, const struct smpp_pdu *pdu, const struct why *why)
{
	log_warn("link %s: refused an inbound message to \"%.64s\": %s", bind_conf(bind)->name,
		 pdu->destination_addr, why->text);
}

static void take_inbound(struct bind *bind, const struct smpp_pdu *pdu)
{
	struct smpp_link *link = CONTAINER_OF(bind->uplink, struct smpp_link, uplink);
	struct inbound inbound = {
		.protocol = PROTOCOL_SMPP,
		.from = bytes_of_string(pdu->source_addr),
		.international = pdu->source_addr_ton == TON_International,
		.to = bytes_of_string(pdu->destination_addr),
		.pid = pdu->protocol_id,
		.tlvs = vendor_tlvs(bind, pdu),
	};
	struct why why;
	uint32_t status = smpp_content_decode(&inbound.content, &link->storage, pdu,
					      bind_conf(bind)->alphabet, &why);
	if (status) {
		log_refusal(bind, pdu, &why);
		smpp_link_respond(bind, pdu->command_id, pdu->sequence_number, status);
		return;
	}
	struct completion done;
	if (!bind_owe(bind, &done, pdu->command_id, pdu->sequence_number))
		return;
	int err = inbound_take(bind_trunk(bind), &inbound, done, &why);
	if (err && err != -EAGAIN)
		log_refusal(bind, pdu, &why);
	if (err)
		complete(&done, err);
}

void smpp_link_on_deliver(struct bind *bind, const struct smpp_pdu *pdu)
{
	if (smpp_is_receipt(pdu))
		take_receipt(bind, pdu);
	else
		take_inbound(bind, pdu);
}
