/* Reception reports: which receivers have a file, and which have not. */
#pragma once

#include "gw/gateway.h"
#include "gw/net/address.h"

enum {
	CHANNEL_REPORT_BYTES_MAX = 64 * 1024
};

/*
 * Takes a report, which may be multipart. `identity` is the sender's sip: or tel: URI if the
 * network vouches for it, and then stands for the report's clientId; otherwise it is empty. What
 * the report says of files that are not being sent is ignored. It returns before Redis has it.
 * -EBADMSG if it is no report, -EMSGSIZE if it is too long, -EAGAIN if it cannot be stored now.
 */
int channel_take_report(struct gateway *gateway, struct bytes content_type, struct bytes body,
			struct bytes identity, struct why *why);

/* The same from a peer, whose address stands for a missing clientId. After 0, `done` runs. */
int channel_store_report(struct gateway *gateway, struct bytes content_type, struct bytes body,
			 const struct address *peer, struct completion done, struct why *why);
