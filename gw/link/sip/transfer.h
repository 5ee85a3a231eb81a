/*
 * One push by INVITE and MSRP (YD/T 1937, 8.4): we offer a send-only stream, send the content in
 * chunks, wait for its report and hang up.
 */
#pragma once

#include "gw/link/sip/client.h"

struct sip_transfer;

/*
 * Comes once, from the loop, and ends the transfer: forget the pointer there, and cancel no other.
 * The status is as for a MESSAGE; docs/sip-content.md lists those that are ours. response is the
 * INVITE's refusal, for its Retry-After, or else NULL.
 */
typedef void sip_transfer_fn(void *user, int status, const struct sip_message *response);

/* Whether the link has fewer than msrp_sessions, so that another may start. */
bool sip_transfer_has_room(const struct sip_link *sip);

/*
 * request is what would have been the MESSAGE: its method is ignored, and all of it is copied.
 * Without room, fn gets 503.
 */
struct sip_transfer *sip_transfer_start(struct sip_link *sip, const struct sip_request *request,
					sip_transfer_fn *fn, void *user);

/* fn will not be called. The handset gets CANCEL or BYE. Accepts NULL. */
void sip_transfer_cancel(struct sip_transfer *transfer);

/* For dialog.c. */
struct sip_transfers;
int sip_transfers_new(struct sip_transfers **out, struct sip_link *sip, struct why *why);
void sip_transfers_reload(struct sip_transfers *transfers);
unsigned sip_transfers_count(const struct sip_transfers *transfers);
void sip_transfers_stop(struct sip_transfers *transfers);
void sip_transfers_free(struct sip_transfers *transfers); /* once stopped */
