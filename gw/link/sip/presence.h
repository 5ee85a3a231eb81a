/*
 * Who takes pushes by SIP, as an index in memory of about 16 bytes a user, so that intake need not
 * ask Redis. It follows what every node stores, a fraction of a second behind.
 */
#pragma once

#include "gw/link/sip/sip.h"
#include "gw/store/registration.h"

/* It answers for the link's trunk until it is stopped. */
struct sip_presence *sip_presence_new(struct sip_link *sip);
void sip_presence_stop(struct sip_presence *presence);
void sip_presence_free(struct sip_presence *presence);

/* True for everyone until the index has been read. */
bool sip_presence_may_reach(const struct sip_presence *presence, const char *name);

/* What this node has just stored. */
void sip_presence_note(struct sip_presence *presence, const struct reach *reach);
