/* Discovery of the download service, by the ua-profile event (3GPP TS 26.237, 6). */
#pragma once

#include "gw/link/sip/server.h"

/* For a request outside any dialog. False, without an answer, unless it is a SUBSCRIBE. */
bool sip_discovery_take(struct sip_link *sip, struct sip_server *server);
