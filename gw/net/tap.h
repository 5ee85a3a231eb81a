/* A way to see the PDUs of every connection whose owner is known. There is one for the process. */
#pragma once

#include "base/bytes.h"
#include "gw/net/address.h"

enum peer_kind {
	PEER_UNKNOWN,
	PEER_ACCOUNT,
	PEER_LINK
};

/* One connection, as conn_set_owner() described it. */
struct tap_flow {
	enum peer_kind kind;
	unsigned protocol;
	char *name;
	bool we_serve;
	struct address ours, theirs;
	uint32_t sent, received; /* the tap's own counts; they start at 0 */
};

/* It must not use the connection. */
typedef void tap_fn(struct tap_flow *flow, bool sent, struct bytes pdu);

/* NULL takes it off. It may be called from inside the tap. */
void tap_set(tap_fn *tap);
tap_fn *tap_get(void);
