/* Joining a channel's FLUTE session, with its repair and reports (3GPP TS 26.237, 14.1 to 14.4). */
#pragma once

#include "gw/link/sip/server.h"

/*
 * For a request outside any dialog. False, without an answer, unless it is an INVITE, or an OPTIONS
 * that names a channel.
 */
bool sip_download_take(struct sip_link *sip, struct sip_server *server);
