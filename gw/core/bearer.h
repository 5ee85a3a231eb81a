/* What the core does differently for a push that may go by SIP. */
#pragma once

#include "gw/core/core.h"

/* Gives it to a SIP link, if one should have it. route may be NULL. */
bool bearer_choose_sip(struct message *message, const struct route_conf *route);

/* In route.c: gives it an SMS link, if it may have one and fits. It is not advanced. */
bool route_fall_back(struct message *message);

/* In place of splitting it: it is one part, with money set aside for the SMS that it may become. */
void bearer_measure_sip(struct message *message);

/* Before its first commit: a large content goes to the store by itself (gw/store/body.h). */
void bearer_store_body(struct message *message);

/* When it ends, or is taken back. */
void bearer_delete_body(struct message *message);
