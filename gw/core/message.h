/* One message to one recipient. Adapters read it while they have it on loan; the core changes it.
 */
#pragma once

#include "gw/core/outcome.h"
#include "gw/store/item.h"
#include "protocols/sms/content.h"

enum {
	MESSAGE_ADDRESS_SIZE = 65, /* an alias's name fits */
	MESSAGE_SERVICE_SIZE = 33,
	MESSAGE_SMSC_ID_SIZE = 66,
	MESSAGE_EXTRA_MAX = 4096, /* of `extra`, and of `tlvs` */
};

/* The values of these enums are stored: add at the end. */
enum message_state {
	MESSAGE_JOINING, /* one part of a long message, waiting for the others */
	MESSAGE_JOINED,	 /* its text went into the first part, and it ends when that does */
	MESSAGE_QUEUED,	 /* for its link */
	MESSAGE_SENT,	 /* waiting for receipts */
	MESSAGE_INBOUND, /* waiting for its SP */
	MESSAGE_REPORT,	 /* ended; its report waits for the SP */
	MESSAGE_DONE,
	MESSAGE_NOTICE, /* a copy that tells the SP of a step on the way; see `notice` */
	MESSAGE_STATES,
};

enum report_wish {
	REPORT_NEVER,
	REPORT_ALWAYS,
	REPORT_ON_FAILURE,
};

enum bearer {
	BEARER_SMS,	 /* and all that is not a push to a handset */
	BEARER_SIP,	 /* it may still fall back to SMS */
	BEARER_SIP_ONLY, /* it may not, or could not */
};

/* Bits: the steps before the end that an SP can ask to hear of. */
enum notice {
	NOTICE_SENT = 1,	 /* the SMSC took it */
	NOTICE_INTERMEDIATE = 2, /* a receipt that is not final; outcome.stat is its word */
};

/* Whose a broadcast's expires_ms is. Stored: never renumber. */
enum validity_source {
	VALIDITY_UNRECORDED, /* not a broadcast, or stored by 0.2.0 or earlier */
	VALIDITY_DEFAULT,
	VALIDITY_OWN,
};

enum part_state {
	PART_UNSENT,
	PART_SENT,
	PART_DELIVERED,
	PART_IN_FLIGHT, /* stored as PART_UNSENT */
};

/* One PDU towards the SMSC. */
struct message_part {
	enum part_state state;
	char smsc_id[MESSAGE_SMSC_ID_SIZE];
	struct message *message; /* set while receipts can find the part in memory */
	LIST_ENTRY(message_part) bucket;
};

struct message_fee {
	char type[3];
	char code[7];
	char user[33];
};

/* What holds a message in memory. */
enum message_spot {
	SPOT_NONE,
	SPOT_LANE,
	SPOT_CONSUMER,
	SPOT_AWAITING,
	SPOT_INDEXING,
};

struct message {
	struct item item; /* item.id is its id */
	uint64_t
		known_id; /* the id that its SP knows: differs for a notice or an alias's members */
	/*
	 * For the PDUs that carry it to the SP: one id for a report or notice, and for an inbound
	 * message its own, the first of one for each part. The same each time it is sent.
	 */
	uint64_t deliver_id;
	struct account *account;
	struct trunk *trunk; /* the link that it goes or came by */
	enum cdr_kind kind;
	enum protocol
		protocol; /* that it came by; once an inbound one has ended, that it left by */
	enum message_state state;
	enum report_wish report;
	uint8_t notices;    /* enum notice bits that the SP asked for */
	uint8_t validity;   /* an enum validity_source */
	uint8_t notice;	    /* in MESSAGE_NOTICE, which one this is */
	uint8_t priority;   /* 0 to 3 */
	uint8_t pid;	    /* TP-PID */
	uint8_t hops;	    /* gateways that it passed before this one */
	uint8_t attempts;   /* how often it was put off with PART_RETRY or outbox_retry() */
	bool international; /* `to` has a country code; for an inbound message, `from` has */
	bool receipt;	    /* the SMSC is to be asked for one */
	bool billing_only;
	uint8_t bearer;	     /* enum bearer: that of its link */
	bool waiting;	     /* not_before_ms is from PART_WAIT */
	uint32_t body_bytes; /* if its content's data is in gw/store/body.h instead, their count */
	uint16_t reference;  /* for splitting */
	uint16_t segments;   /* SMS on the air, or a broadcast's pages: what is billed */

	int64_t accepted_ms;
	int64_t not_before_ms; /* a schedule or a retry; or 0 */
	int64_t expires_ms;
	int64_t sent_ms;     /* when the SMSC took its first part, or 0 */
	int64_t finished_ms; /* or 0 */
	int64_t reported_ms; /* when the SP confirmed the report, or 0 */
	struct outcome outcome;

	char from[MESSAGE_ADDRESS_SIZE];
	char to[MESSAGE_ADDRESS_SIZE];	    /* digits as routed, a SIP user, or an alias */
	char spelled[MESSAGE_ADDRESS_SIZE]; /* the recipient as the SP wrote it */
	char service_id[MESSAGE_SERVICE_SIZE];
	struct message_fee fee;

	struct sms_content content; /* empty once the SMSC has all of it, or it has ended */
	struct bytes uri;	    /* the recipient, if it was written as a SIP URI */
	struct bytes tlvs;	    /* vendor TLVs that pass through: a submit's, or a receipt's */
	struct bytes extra;	    /* the SP adapter's own, kept until the report is confirmed */

	/* A report's SMSC id is parts[0].smsc_id. There is always one part at least. */
	struct message_part *parts;
	uint16_t part_count;

	/* The rest is the core's. */
	const char
		*route;	 /* on which it may move to another link; NULL if it is tied to this one */
	bool in_backlog; /* it counts in its account's */
	bool decided;	 /* `outcome` is final, and it ends as soon as it is not on loan */
	bool indexed;	 /* Redis may have entries for its SMSC ids */
	bool fresh;	 /* its first commit is not confirmed, so it may yet be taken back */
	bool leads_submit;	   /* the first of its submit's recipients, while it is fresh */
	bool halted;		   /* no further part is sent during this loan */
	uint8_t cut;		   /* the link's settings when it was last split, in a few bits */
	uint8_t fallback_segments; /* in intake: what a SIP push would take as SMS */
	uint16_t loans;
	uint32_t fresh_bytes; /* what it adds to core->uncommitted_bytes while it is fresh */
	enum message_spot spot;
	struct lane *lane;
	int64_t stamp; /* SPOT_AWAITING: since when, in steady ms; SPOT_INDEXING: its round */
	TAILQ_ENTRY(message) entry;
	struct bytes charge;  /* see gw/core/charge.h */
	struct bytes members; /* the records of the parts that were joined into it */
	uint8_t *storage;
	struct message_part first_part;
};

/* "queued", "scheduled", "submitted" (the SMSC has it), or once it has ended its CDR's status. */
const char *message_status_name(const struct message *message, int64_t now_ms);

/* The handset's number as routed: the recipient, or an inbound message's sender. Returns out. */
const char *message_handset(char out[MESSAGE_ADDRESS_SIZE], const struct message *message);

static inline bool message_has_ended(const struct message *message)
{
	return message->state == MESSAGE_REPORT || message->state == MESSAGE_DONE;
}

/* Fills in and prices the CDR of a message that has ended. It borrows from message and `error`. */
void message_cdr(struct cdr *cdr, char error[OUTCOME_ERROR_SIZE], const struct message *message);
