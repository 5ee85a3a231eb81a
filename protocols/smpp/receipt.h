/* Delivery receipts: the customary text, the TLVs, and the ways in which SMSCs spell an id. */
#pragma once

#include "protocols/smpp/pdu.h"

#define SMPP_STAT_MAX 7
#define SMPP_INTERMEDIATE_WANTED 0x10 /* in registered_delivery */
#define SMPP_ESM_TYPE_MASK 0x3C
#define SMPP_ESM_RECEIPT 0x04
#define SMPP_ESM_INTERMEDIATE 0x20

/* message_state (SMPP 3.4, 5.2.28) */
enum smpp_state {
	SMPP_STATE_NONE, /* the receipt does not say */
	SMPP_ENROUTE,
	SMPP_DELIVERED,
	SMPP_EXPIRED,
	SMPP_DELETED,
	SMPP_UNDELIVERABLE,
	SMPP_ACCEPTED,
	SMPP_UNKNOWN,
	SMPP_REJECTED,
};

/* How the id of a submit_sm_resp relates to the id in its receipt. */
enum smpp_id_form {
	SMPP_ID_SAME,
	SMPP_ID_HEX_TO_DECIMAL,
	SMPP_ID_DECIMAL_TO_HEX,
};

struct smpp_receipt {
	struct bytes id;      /* receipted_message_id, else the text's */
	struct bytes text_id; /* decoded only: the text's, which may be spelled differently */
	enum smpp_state state;
	struct bytes stat; /* an SMSC's own failure code in place of the state's word, or empty */
	bool intermediate; /* another receipt will follow */
	uint16_t error;	   /* network_error_code, else the text's err */

	/* Encoded only: a receipt does not state the zone of its dates. */
	int64_t submitted_ms;
	int64_t done_ms;
	int offset;	      /* seconds east of UTC */
	bool error_is_status; /* a command_status, not an error of the GSM network */
};

/* The parts of a receipt that smpp_receipt_encode() writes. */
enum {
	SMPP_RECEIPT_TEXT = 1,
	SMPP_RECEIPT_TLVS = 2,
};

static inline bool smpp_is_receipt(const struct smpp_pdu *pdu)
{
	uint8_t type = pdu->esm_class & SMPP_ESM_TYPE_MASK;
	return type & (SMPP_ESM_RECEIPT | SMPP_ESM_INTERMEDIATE);
}

/* Reads a deliver_sm or data_sm, from which the ids are borrowed. -EBADMSG if it names no id. */
int smpp_receipt_decode(struct smpp_receipt *receipt, const struct smpp_pdu *pdu);

/*
 * Sets esm_class, short_message and tlvs of a deliver_sm. They live in scratch, which is emptied
 * first. The id is at most SMPP_MESSAGE_ID_MAX long; more_tlvs follow the receipt's own.
 */
void smpp_receipt_encode(struct smpp_pdu *pdu, struct buf *scratch,
			 const struct smpp_receipt *receipt, unsigned parts,
			 struct bytes more_tlvs);

/* "DELIVRD" and the like. */
const char *smpp_state_name(enum smpp_state state);

/* The state for a word after "stat:", in any case, unofficial ones included. */
enum smpp_state smpp_state_from_name(struct bytes name);

/*
 * The key under which a response and its receipt meet: lower case, no leading zeros, and decimal
 * where the link's form says that one side is hexadecimal. An id too long for it is hashed.
 */
struct smpp_id_key {
	char text[SMPP_MESSAGE_ID_MAX + 1];
	size_t len;
};

void smpp_response_key(struct smpp_id_key *key, struct bytes id, enum smpp_id_form form);
void smpp_receipt_key(struct smpp_id_key *key, const struct smpp_receipt *receipt,
		      enum smpp_id_form form);
