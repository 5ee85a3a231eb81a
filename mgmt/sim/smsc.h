/*
 * A simulated SMS centre. Like a real one, it keeps each receipt and inbound message until a bind
 * of the same system_id has acknowledged it.
 */
#pragma once

#include "gw/net/address.h"
#include "mgmt/sim/phone.h"
#include "protocols/smpp/receipt.h"

struct event_base;
struct smsc;

enum smsc_receipt_form {
	SMSC_RECEIPT_BOTH, /* text and TLVs */
	SMSC_RECEIPT_TEXT,
	SMSC_RECEIPT_TLV,
	SMSC_RECEIPT_DATA_SM, /* the text in message_payload */
	SMSC_RECEIPT_NONE,
};

/* Only address is needed: with the rest zeroed, anyone may bind and all is delivered at once. */
struct smsc_options {
	const char *address;
	const char *system_id; /* what a bind must give, if set */
	const char *password;
	const char *outbind; /* where to dial, with system_id and password */
	enum sms_alphabet alphabet;

	long delay_ms;	       /* before a submit is answered */
	long receipt_delay_ms; /* from that answer to the receipt */
	bool early_receipts;   /* the receipt does not wait for the answer */
	enum smsc_receipt_form receipt_form;
	enum smpp_id_form receipt_id;
	enum smpp_state receipt_state; /* SMPP_STATE_NONE for delivered */

	long rate;	 /* submits a second, above which they are throttled */
	long fail_every; /* each nth submit is refused with fail_status */
	uint32_t fail_status;

	phone_fn *received; /* NULL to only count */
	void *user;
};

struct smsc_counts {
	uint64_t binds;
	uint64_t submits; /* accepted */
	uint64_t refused;
	uint64_t receipts; /* acknowledged, as are inbound parts */
	uint64_t inbound;
	uint64_t waiting; /* receipts and inbound parts not yet acknowledged */
	int64_t first_submit_ms, last_submit_ms, last_receipt_ms; /* on the wall clock */
};

/* Starts listening. The options are copied, but their strings are borrowed. */
int smsc_new(struct smsc **out, struct event_base *base, const struct smsc_options *options,
	     struct why *why);
void smsc_free(struct smsc *smsc);

const struct address *smsc_address(const struct smsc *smsc);
const struct smsc_counts *smsc_counts(const struct smsc *smsc);

/* Queues a message from a phone, for any receiving bind. Fails as sms_plan() does. */
int smsc_inbound(struct smsc *smsc, const char *from, const char *to,
		 const struct sms_content *content, struct why *why);
