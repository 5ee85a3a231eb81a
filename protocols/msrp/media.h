/* An MSRP stream in an offer or an answer (RFC 4975, 8; RFC 6135 for who connects). */
#pragma once

#include "base/why.h"
#include "protocols/msrp/uri.h"

enum msrp_setup {
	MSRP_SETUP_UNSTATED, /* the offerer connects */
	MSRP_SETUP_ACTIVE,
	MSRP_SETUP_PASSIVE,
	MSRP_SETUP_ACTPASS,
};

enum msrp_direction {
	MSRP_SENDRECV,
	MSRP_SENDONLY,
	MSRP_RECVONLY,
	MSRP_INACTIVE,
};

/* Points into the input. */
struct msrp_media {
	struct bytes path_text;
	struct msrp_path path;	   /* only decoded */
	struct bytes accept_types; /* separated by spaces */
	uint64_t max_size;	   /* 0 for any */
	enum msrp_setup setup;
	enum msrp_direction direction;
	struct bytes fingerprint; /* "sha-256 AB:CD:…" (RFC 4572), or empty */
};

/* The first MSRP stream. -ECONNREFUSED if there is none or its port is 0; else -EBADMSG. */
int msrp_media_decode(struct msrp_media *out, struct bytes text, struct why *why);

/* Appends a whole description. The last URI of path_text, which must be valid, is the address. */
void msrp_media_encode(struct buf *out, const struct msrp_media *media, uint64_t session_id);

/* content_type may have parameters. A stream that names no types takes any. */
bool msrp_media_accepts(const struct msrp_media *media, struct bytes content_type);
