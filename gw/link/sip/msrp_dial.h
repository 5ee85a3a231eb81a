/* Connects to the address that a handset has named, if that is one that the link may dial. */
#pragma once

#include "gw/link/sip/sip.h"
#include "gw/net/transport.h"
#include "protocols/msrp/media.h"

struct msrp_dial;

/*
 * Comes once, from the loop, and ends the dial. The callee owns *transport. On failure that is
 * NULL, and forbidden tells an address or certificate that we refuse from a fault of the network.
 */
typedef void msrp_dial_fn(void *user, const struct transport *transport, bool forbidden,
			  const char *error);

/* NULL if the process has no thread for the look-up. */
struct msrp_dial *msrp_dial_start(struct sip_link *sip, const struct msrp_media *answer,
				  msrp_dial_fn *done, void *user);

/* done will not be called. Accepts NULL. */
void msrp_dial_cancel(struct msrp_dial *dial);
