/* Between driver.c (the session), submit.c (to the SMSC) and deliver.c (from it). */
#pragma once

#include "gw/link/uplink/uplink.h"
#include "protocols/smpp/content.h"

/* bind->version is the version that the SMSC stated, or 0. */
struct smpp_link {
	struct uplink uplink;
	struct smpp_content_storage storage;
};

void smpp_link_respond(struct bind *bind, uint32_t request_id, uint32_t sequence, uint32_t status);

/* The send_part and answer of the protocol. A tag is a command id and a sequence number. */
uint32_t smpp_link_send_part(struct bind *bind, const struct message *message,
			     const struct sms_part *part, unsigned index, uint32_t sequence);
void smpp_link_answer(struct bind *bind, const uint64_t tag[2], int err);

/* For a submit_sm_resp or generic_nack. */
void smpp_link_on_response(struct bind *bind, const struct smpp_pdu *pdu);

/* For a deliver_sm or data_sm on an open bind. */
void smpp_link_on_deliver(struct bind *bind, const struct smpp_pdu *pdu);
