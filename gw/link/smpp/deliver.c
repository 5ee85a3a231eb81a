/* Receipts and inbound messages from the SMSC. Each is acknowledged only once it is stored. */
#include <errno.h>

#include "gw/core/inbound.h"
#include "gw/core/receipt.h"
#include "gw/link/smpp/bind.h"
#include "gw/net/conn.h"
#include "protocols/smpp/receipt.h"
#include "protocols/smpp/tlv.h"

#define OWED_MAX 8192 /* on one connection; at this many we stop reading */

enum {
	TAG_GENERATION,
	TAG_COMMAND,
	TAG_SEQUENCE
};

static void answer(struct bind *bind, const struct completion *done, uint32_t status)
{
	bind_respond(bind, (uint32_t)done->tag[TAG_COMMAND], (uint32_t)done->tag[TAG_SEQUENCE],
		     status);
	if (bind->owed-- == OWED_MAX)
		conn_resume(bind->conn);
	bind_settle(bind);
}

/* If the connection has gone, the SMSC will send it again. */
static void on_stored(const struct completion *done, int err)
{
	struct bind *bind = done->owner;
	if (done->tag[TAG_GENERATION] == bind->generation)
		answer(bind, done, err ? ESME_RX_T_APPN : ESME_ROK);
}

static struct bytes vendor_tlvs(struct smpp_link *link, const struct smpp_pdu *pdu)
{
	link->scratch.len = 0;
	smpp_tlvs_add_vendor(&link->scratch, pdu->tlvs);
	if (link->scratch.len > MESSAGE_EXTRA_MAX) {
		log_warn("link %s: dropped %zu bytes of vendor TLVs, over the limit of %d",
			 link->conf->name, link->scratch.len, MESSAGE_EXTRA_MAX);
		link->scratch.len = 0;
	}
	return buf_bytes(&link->scratch);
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

/* These two return the status to answer with now, or -EINPROGRESS if `done` will run. */
static int take_receipt(struct smpp_link *link, const struct smpp_pdu *pdu, struct completion done)
{
	struct smpp_receipt read;
	if (smpp_receipt_decode(&read, pdu)) {
		log_warn("link %s: dropped a receipt that names no message id", link->conf->name);
		return ESME_ROK;
	}
	struct smpp_id_key key;
	smpp_receipt_key(&key, &read, link->conf->receipt_id);
	struct receipt receipt = {
		.smsc_id = bytes_of(key.text, key.len),
		.final = !read.intermediate,
		.outcome = outcome_of(&read),
		.tlvs = vendor_tlvs(link, pdu),
	};
	return receipt_take(link->link.trunk, &receipt, done) ? ESME_RX_T_APPN : -EINPROGRESS;
}

static int take_inbound(struct smpp_link *link, const struct smpp_pdu *pdu, struct completion done)
{
	struct inbound inbound = {
		.from = bytes_of_string(pdu->source_addr),
		.international = pdu->source_addr_ton == TON_International,
		.to = bytes_of_string(pdu->destination_addr),
		.pid = pdu->protocol_id,
		.tlvs = vendor_tlvs(link, pdu),
	};
	struct why why;
	int status = (int)smpp_content_decode(&inbound.content, &link->storage, pdu,
					      link->conf->alphabet, &why);
	if (!status) {
		int err = inbound_take(link->link.trunk, &inbound, done, &why);
		if (!err)
			return -EINPROGRESS;
		if (err == -EAGAIN)
			return ESME_RX_T_APPN;
		status = ESME_RX_P_APPN;
	}
	log_warn("link %s: refused an inbound message to \"%.64s\": %s", link->conf->name,
		 pdu->destination_addr, why.text);
	return status;
}

/* While a bind drains, receipts are welcome for as long as it waits for responses anyway. */
static bool is_taking(const struct bind *bind)
{
	return bind->state == BIND_UP ||
	       (bind->state == BIND_DRAINING && window_count(bind->window));
}

void deliver_on_request(struct bind *bind, const struct smpp_pdu *pdu)
{
	struct completion done = {
		on_stored,
		bind,
		{ bind->generation, pdu->command_id, pdu->sequence_number },
	};
	if (++bind->owed == OWED_MAX)
		conn_pause(bind->conn);
	int status = ESME_RX_T_APPN;
	if (is_taking(bind))
		status =
			(smpp_is_receipt(pdu) ? take_receipt : take_inbound)(bind->link, pdu, done);
	if (status != -EINPROGRESS)
		answer(bind, &done, (uint32_t)status);
}
