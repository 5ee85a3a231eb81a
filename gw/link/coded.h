/* What the CMPP, SGIP and SMGP links share beyond the uplink. */
#pragma once

#include <stdio.h>

#include "gw/link/uplink/uplink.h"

/* Their codes are known by their decimal numbers. */
static inline struct status_text coded_status(uint32_t code, const char *name)
{
	struct status_text out;
	snprintf(out.text, sizeof(out.text), "%u (%s)", code, name);
	return out;
}

/* A `bar`: an SP has no way to pass on a message from a handset. */
static inline enum cause coded_bar_inbound(struct bind *bind, const struct message *message)
{
	return message->kind == CDR_MO ? CAUSE_NO_ROUTE : CAUSE_NONE;
}
