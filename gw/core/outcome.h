/* How a message ended. */
#pragma once

#include "billing/cdr.h"

/* Stored: add at the end. */
enum cause {
	CAUSE_NONE,
	CAUSE_RECEIPT,	      /* the SMSC's receipt said so; see stat and code */
	CAUSE_SMSC_REFUSED,   /* code is its status */
	CAUSE_SMSC_SILENT,    /* it never answered the submit */
	CAUSE_NO_RECEIPT,     /* it took the message and sent no final receipt */
	CAUSE_NOT_SENT,	      /* the validity ran out in our queue */
	CAUSE_NO_ROUTE,	      /* its link was removed, and no route is left */
	CAUSE_PARTS_MISSING,  /* the rest of a long message never came */
	CAUSE_BAD_CONTENT,    /* the joined parts are not valid, or are too long */
	CAUSE_SP_REFUSED,     /* inbound; code is the SP's result */
	CAUSE_SP_ABSENT,      /* inbound: the SP did not take it in time */
	CAUSE_NOT_BROADCAST,  /* no CBC accepted it */
	CAUSE_BLOCKED,	      /* the joined parts hold a blocked word */
	CAUSE_HOP_LIMIT,      /* it has passed too many gateways */
	CAUSE_SIP_REFUSED,    /* code is the SIP status */
	CAUSE_SIP_SILENT,     /* the core never answered */
	CAUSE_NOT_REGISTERED, /* no handset of the recipient has the push's application */
	CAUSE_COUNT,
};

enum {
	OUTCOME_STAT_SIZE = 8,
	OUTCOME_ERROR_SIZE = 48,
};

struct outcome {
	enum cdr_status status;
	enum cause cause;
	uint32_t code;
	char stat[OUTCOME_STAT_SIZE]; /* the receipt's own word, such as "UNDELIV", or "" */
};

/* The receipt's word if there was one, or else the customary one for the status. */
const char *outcome_stat(const struct outcome *outcome);

/* The CDR's `error`: "" for success, or like "smsc_refused:11" or "UNDELIV:34". Returns out. */
const char *outcome_error(char out[OUTCOME_ERROR_SIZE], const struct outcome *outcome);

/* Within a stored record. Decoding fails the reader if the outcome is damaged. */
void outcome_encode(struct buf *out, const struct outcome *outcome);
void outcome_decode(struct outcome *outcome, struct reader *r);
