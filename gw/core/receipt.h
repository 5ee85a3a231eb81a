/*
 * Receipts. One that matches no message yet is stored and tried again for a while, since it may
 * have overtaken its response; a repeated one ends there.
 */
#pragma once

#include "gw/core/core.h"

struct receipt {
	struct bytes smsc_id;	/* normalised; at most MESSAGE_SMSC_ID_SIZE - 1 bytes */
	bool final;		/* false for ENROUTE, ACCEPTD and the like */
	struct outcome outcome; /* only stat counts if it is not final */
	struct bytes tlvs;	/* vendor TLVs for the SP */
};

/*
 * `done` runs once the receipt or its effect is durable, or with store_then()'s error. Returns
 * -EAGAIN, and `done` does not run, if it cannot be taken now.
 */
int receipt_take(struct trunk *trunk, const struct receipt *receipt, struct completion done);
