/*
 * Session descriptions (RFC 4566). Lines may come in any order within their section and end in a
 * bare LF. libosip2's parser refuses such forms, and the "b=64" of 3GPP's own examples.
 */
#pragma once

#include "base/buf.h"
#include "base/why.h"

#define SDP_TYPE "application/sdp"

enum {
	SDP_MAX_BYTES = 16 * 1024,
	SDP_MAX_MEDIA = 8,
};

/* Everything points into the input, and holds no control character but tabs and line ends. */
struct sdp_media {
	struct bytes type; /* "message" */
	uint16_t port;	   /* 0 refuses the stream */
	struct bytes proto;
	struct bytes formats;
	struct bytes lines; /* the whole section, from its m= line */
};

struct sdp {
	struct bytes lines; /* the session's own section */
	struct sdp_media media[SDP_MAX_MEDIA];
	size_t media_count;
};

/* -EBADMSG, with the cause, if it is no description or passes the limits above. */
int sdp_decode(struct sdp *out, struct bytes text, struct why *why);

/*
 * The first line of a type, or the first attribute of a name, without "c=" or "a=name:". The
 * stream's own comes before the session's; media may be NULL. The ptr is NULL if there is none.
 */
struct bytes sdp_line(const struct sdp *sdp, const struct sdp_media *media, char type);
struct bytes sdp_attribute(const struct sdp *sdp, const struct sdp_media *media, const char *name);

/* The address of the stream's c= line, without a "/TTL". Empty if it has none. */
struct bytes sdp_address(const struct sdp *sdp, const struct sdp_media *media);

/* Takes the next word off *rest. Empty at the end. */
struct bytes sdp_next_word(struct bytes *rest);

/* Appends v=, o=, s= and t=. host is a name or an IP address, without brackets. */
void sdp_add_head(struct buf *out, const char *host, uint64_t id, uint64_t version);

/* Appends c=. */
void sdp_add_connection(struct buf *out, const char *host);

/* Appends the m= line of an offered stream with this port. 0 refuses it (RFC 3264, 6). */
void sdp_add_media(struct buf *out, const struct sdp_media *offered, uint16_t port);
