/*
 * Messages from handsets. The parts of a long text are joined before the SP gets it. One for no
 * account of ours is queued for a link, as a message of kind CDR_MO, if a route or a GNS takes it.
 */
#pragma once

#include "gw/core/core.h"

struct inbound {
	struct bytes from;
	bool international; /* the sender's TON is 1 */
	struct bytes to;
	uint8_t pid;
	uint8_t hops;		    /* gateways that it has passed */
	enum protocol protocol;	    /* that it came by */
	struct sms_content content; /* sar fields are given as a concatenation element */
	struct bytes tlvs;
};

/*
 * `done` runs once the message is durable, or with store_then()'s error. It does not run if this
 * fails: -EAGAIN for now, -ENOENT if neither an account nor a route takes it, -EINVAL for a field
 * too long.
 */
int inbound_take(struct trunk *trunk, const struct inbound *inbound, struct completion done,
		 struct why *why);
