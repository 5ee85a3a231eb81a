/*
 * The connections that carry a link's MSRP sessions, whichever side opens them. A handset or a
 * relay may bind several sessions to one connection (RFC 4975, 5.4).
 */
#pragma once

#include <uthash.h>

#include "gw/link/sip/sip.h"
#include "protocols/msrp/frame.h"
#include "protocols/msrp/media.h"

struct msrp_port;
struct msrp_session;

/* They come from the loop, and may close the session. */
struct msrp_session_ops {
	void (*bound)(struct msrp_session *session);
	void (*frame)(struct msrp_session *session, const struct msrp_frame *frame);

	/* forbidden says that the peer is one that we may not dial. */
	void (*lost)(struct msrp_session *session, bool forbidden, const char *reason);
};

/* Embedded in its owner's state. All of it is private. */
struct msrp_session {
	struct msrp_port *port;
	const struct msrp_session_ops *ops;
	char id[33];
	struct msrp_conn *conn;
	struct msrp_dial *dial;
	UT_hash_handle hh;
};

/* Listens, unless msrp_setup is "active" or the link sends large content as a URL. */
int msrp_port_new(struct msrp_port **out, struct sip_link *sip, struct why *why);

/* Before each session: listens if it must and does not yet. False, and logged, if it cannot. */
bool msrp_port_prepare(struct msrp_port *port);

/* Takes up the link's msrp_peers and certificate anew. */
void msrp_port_reload(struct msrp_port *port);

/* Only once its sessions are closed. Accepts NULL. */
void msrp_port_free(struct msrp_port *port);

/* Appends the session's URI. A peer may bind it from now on. */
void msrp_session_open(struct msrp_session *session, struct msrp_port *port,
		       const struct msrp_session_ops *ops, struct buf *uri);

/* Of the certificate that we listen with, for an offer; or empty. */
struct bytes msrp_port_fingerprint(const struct msrp_port *port);

/* Connects to the first hop of an answer. -EAGAIN if the process has no thread for the look-up. */
int msrp_session_dial(struct msrp_session *session, const struct msrp_media *answer);

/* Where to append frames, or NULL while it is not bound. */
struct buf *msrp_session_output(struct msrp_session *session);

/* No callback follows. */
void msrp_session_close(struct msrp_session *session);
