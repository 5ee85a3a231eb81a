/* The turn to send to a user, which one node of a group has at a time (RFC 3428, 8). */
#pragma once

#include "gw/gateway.h"

struct sip_turn;

/*
 * fn comes once, from the loop, when it is this node's turn, or when the store cannot tell. The
 * name is copied.
 */
struct sip_turn *sip_turn_take(struct gateway *gateway, const char *name, void (*fn)(void *arg),
			       void *arg);

/* Gives it up, or stops waiting for it. Accepts NULL. */
void sip_turn_end(struct sip_turn *turn);
