/* Between the fields of a message PDU and what the message carries, for client and server alike. */
#pragma once

#include "protocols/smpp/pdu.h"
#include "protocols/sms/split.h"

/* Room for what smpp_content_decode() has to rewrite. Zero it first; it may be used again. */
struct smpp_content_storage {
	struct buf unpacked;
	uint8_t udh[2 * UDH_MAX];
};

void smpp_content_storage_free(struct smpp_content_storage *storage);

/*
 * Reads short_message or message_payload. The sar and port TLVs become elements of the header and
 * packed septets are unpacked, so all forms of one message give one content. It borrows from pdu
 * and storage. Returns ESME_ROK, or the status that refuses the PDU.
 */
uint32_t smpp_content_decode(struct sms_content *content, struct smpp_content_storage *storage,
			     const struct smpp_pdu *pdu, enum sms_alphabet alphabet,
			     struct why *why);

/*
 * Sets data_coding, the UDHI bit, short_message and tlvs, which end with more_tlvs. They borrow
 * from the arguments; scratch is emptied first. A data_sm always takes message_payload.
 */
void smpp_content_encode(struct smpp_pdu *pdu, struct buf *scratch, const struct sms_part *part,
			 struct bytes more_tlvs);

/*
 * Sets an address with the usual TON and NPI for its form: 1/1 for an international number, whose
 * '+' is dropped, 0/1 for other digits and 5/0 for a name. text is borrowed.
 */
void smpp_set_source(struct smpp_pdu *pdu, const char *text, bool international);
void smpp_set_destination(struct smpp_pdu *pdu, const char *text, bool international);
