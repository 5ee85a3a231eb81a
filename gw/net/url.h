/* URLs, read by the same parser that the HTTP client connects by. */
#pragma once

#include "gw/net/address.h"

/*
 * The host (lower case, IPv6 without brackets, IPv4 in its dotted form) and port that a request to
 * this URL would reach. -EINVAL unless it is a whole http or https URL; why does not quote it.
 */
int url_endpoint(struct endpoint *out, const char *url, struct why *why);

/* Whether a list entry, "host" or "host:port" in any letter case, names this endpoint. */
bool url_host_matches(const struct endpoint *endpoint, const char *entry);
