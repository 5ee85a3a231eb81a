/* MSRP URIs, "msrp://host:port/session;tcp", and paths, which are lists of them (RFC 4975, 6). */
#pragma once

#include "base/buf.h"

enum {
	MSRP_DEFAULT_PORT = 2855,
	MSRP_MAX_PATH_BYTES = 1024,
};

/* Points into the input. */
struct msrp_uri {
	bool tls;
	struct bytes host; /* without brackets */
	uint16_t port;
	struct bytes session; /* a relay's may be empty */
};

struct msrp_path {
	struct msrp_uri first; /* the next hop */
	struct msrp_uri last;  /* the endpoint */
	size_t hops;
};

/* -EBADMSG unless text is one or more URIs over TCP, of MSRP_MAX_PATH_BYTES in all at most. */
int msrp_path_decode(struct msrp_path *out, struct bytes text);

void msrp_uri_encode(struct buf *out, const struct msrp_uri *uri);
