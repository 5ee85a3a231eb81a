/* Service announcement (3GPP TS 26.346, 7.3, 9.5 and 11): what tells a receiver of a session. */
#pragma once

#include "base/buf.h"

#define FLUTE_USD_TYPE "application/mbms-user-service-description+xml"
#define FLUTE_PROCEDURES_TYPE "application/mbms-associated-procedure-description+xml"
#define FLUTE_ENVELOPE_TYPE "application/mbms-envelope+xml"

enum {
	FLUTE_IP_SIZE = 46,
};

/* The addresses are IP addresses without brackets. */
struct flute_session {
	char source[FLUTE_IP_SIZE];
	char destination[FLUTE_IP_SIZE];
	uint16_t port;
	uint16_t tsi;
	unsigned ttl; /* 0 unless the destination is a multicast group */
	unsigned bits_per_second;
	uint64_t tmgi; /* or 0 */
};

/* Its origin's version changes when the rest does. `name` is one line. */
void flute_write_sdp(struct buf *out, const struct flute_session *session, const char *name);

struct flute_service {
	const char *id; /* a URI */
	const char *name;
	const char *sdp_url;
	const char *procedures_url;
};

/* A bundleDescription is its opening, any number of services, and its closing. */
void flute_open_bundle(struct buf *out);
void flute_write_service(struct buf *out, const struct flute_service *service);
void flute_close_bundle(struct buf *out);

/* Receivers spread their requests over `window_seconds`. report_url may be NULL. */
void flute_write_procedures(struct buf *out, const char *repair_url, const char *report_url,
			    unsigned window_seconds);

struct flute_fragment {
	const char *url;
	const char *content_type;
	struct bytes body;
};

/* Appends a multipart/related body, an envelope and then the fragments, and its Content-Type. */
void flute_write_announcement(struct buf *out, struct buf *content_type,
			      const struct flute_fragment *fragments, size_t count);
