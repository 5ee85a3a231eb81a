/* Reports on what a peer sent over a connection that we dialled. They go back the same way. */
#pragma once

#include "gw/link/uplink/uplink.h"
#include "protocols/cmpp/cmpp.h"

/* The account that the peer's messages to handsets are taken for, or NULL. */
struct account *peer_account(const struct bind *bind);

/* Does nothing if it has started, or there is no such account. The bind must be up. */
void peer_reports_start(struct bind *bind);

/* Gives back those that are unanswered. */
void peer_reports_stop(struct bind *bind);

/* For a FWD_RESP. False if its sequence number is not of the kind that reports have. */
bool peer_reports_answered(struct bind *bind, uint32_t sequence, uint32_t result);

/* In driver.c. */
int cmpp_link_send(struct bind *bind, const struct cmpp_pdu *pdu);
