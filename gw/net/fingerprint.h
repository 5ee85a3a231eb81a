/* Certificates named by their digest, as SDP does it: "sha-256 AB:CD:…" (RFC 8122, 5). */
#pragma once

#include "base/buf.h"

struct ssl_st;

/* Appends that of the first certificate in a PEM file, or nothing if it cannot be read. */
void fingerprint_of_file(struct buf *out, const char *path);

/* Whether the peer has shown this certificate. The digest must be SHA-1 or one of SHA-2. */
bool fingerprint_matches(const struct ssl_st *session, struct bytes fingerprint);
