/* The link to a SIP/IP core. */
#pragma once

#include "gw/link/link.h"

struct sip_link;

extern const struct link_driver sip_link_driver;

/* A request has gone unanswered: finds out whether the core is still there. */
void sip_link_doubt(struct sip_link *sip);
