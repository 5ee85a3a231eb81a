/* The header by which a balancer names its client: HAProxy's PROXY protocol, versions 1 and 2. */
#pragma once

#include "base/bytes.h"
#include "gw/net/address.h"

enum {
	PROXY_HEADER_MAX = 4096
};

/*
 * Returns the length of the header that data starts with, 0 if it is not whole yet, or -EBADMSG.
 * Sets *client, unless the header names none, as a balancer's own health check does.
 */
int proxy_header_decode(struct address *client, struct bytes data);
