/*
 * Push channels as handsets are told of them. The channels are config->channels. A channel's
 * service id is its `base_uri`; it has a CBS bearer unless message_id is CHANNEL_NO_CBS, and a
 * FLUTE session if it has a flute_link.
 */
#pragma once

#include "gw/config/config.h"
#include "protocols/flute/announce.h"

struct gateway;

/* Stored: add at the end. */
enum channel_bearer {
	BEARER_CBS,
	BEARER_MBMS,
	BEARER_BCAST,
	BEARERS,
};

/* "CBS", "MBMS" or "BCAST", as PAP and registration name them. */
const char *channel_bearer_name(enum channel_bearer bearer);
bool channel_has_bearer(const struct channel_conf *channel, enum channel_bearer bearer);

/* By its service id, its whole uri or its name. NULL if there is none. */
const struct channel_conf *channel_find(const struct config *config, struct bytes id);

static inline bool channel_is_open(const struct channel_conf *channel)
{
	return !channel->receivers.count;
}

/* identity is a bare sip:, sips: or tel: URI, or empty if it is not known. */
bool channel_may_receive(const struct config *config, const struct channel_conf *channel,
			 struct bytes identity);

/* The rest is for a channel with a flute_link. */
struct flute_session channel_session(const struct channel_conf *channel);

enum channel_url {
	CHANNEL_URL_ALL,	  /* the service descriptions of all open channels */
	CHANNEL_URL_REPAIR,	  /* these first three need no channel, unless it is closed */
	CHANNEL_URL_REPORTS,	  /* for a POST */
	CHANNEL_URL_ANNOUNCEMENT, /* the next three in multipart/related */
	CHANNEL_URL_USD,
	CHANNEL_URL_SDP,
	CHANNEL_URL_PROCEDURES,
	CHANNEL_URL_FDT, /* of the files that it is sending now */
};

/*
 * The channel with a flute_link that a segment of those URLs names, or NULL. For a closed channel
 * the segment is NAME:KEY, so give its URLs to none but those who may receive it.
 */
const struct channel_conf *channel_of_segment(const struct gateway *gateway, const char *segment);

/* All of these append. */
void channel_url(struct buf *out, const struct gateway *gateway, const struct channel_conf *channel,
		 enum channel_url which);
void channel_write_sdp(struct buf *out, const struct channel_conf *channel);
void channel_write_procedures(struct buf *out, const struct gateway *gateway,
			      const struct channel_conf *channel);

/* A document of FLUTE_USD_TYPE: for that channel, or with NULL for all that are open. */
void channel_write_usd(struct buf *out, const struct gateway *gateway,
		       const struct channel_conf *channel);

enum {
	CHANNEL_DOCUMENTS = 3
};

/* The SDP, the service description and the procedures. */
extern const struct channel_document {
	enum channel_url url;
	const char *type;
	void (*write)(struct buf *out, const struct gateway *gateway,
		      const struct channel_conf *channel);
} channel_documents[CHANNEL_DOCUMENTS];

/* All of those in multipart/related, and its type. */
void channel_write_announcement(struct buf *out, struct buf *content_type,
				const struct gateway *gateway, const struct channel_conf *channel);
