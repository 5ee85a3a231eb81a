/*
 * A connection that carries PDUs led by their total length in 32 bits, as CMPP, SGIP, SMGP and
 * SMPP do. What is sent during one turn of the loop leaves in one write. No function here calls
 * back: every callback comes from the loop.
 *
 * It looks after bad peers by itself. Reading stops while much output is unsent; a peer that takes
 * none of it for 60 s, or leaves a PDU half sent for 30 s, is dropped.
 */
#pragma once

#include "base/buf.h"
#include "gw/net/firewall.h"
#include "gw/net/tap.h"
#include "gw/net/transport.h"

struct conn;
struct event_base;

/* One static table for each protocol. */
struct conn_ops {
	uint32_t min_len; /* of a whole PDU; at least 4 */
	uint32_t max_len;

	/* One PDU, length included, valid during the call. */
	void (*pdu)(void *user, struct bytes pdu);

	/*
	 * The last callback, whoever closed. The connection is freed when it returns, so forget the
	 * pointer; conn_free() on it during the call is harmless.
	 */
	void (*closed)(void *user, const char *reason);

	/* Optional. A length outside the limits: a chance to send an error. Closing follows. */
	void (*bad_length)(void *user, uint32_t length);

	/* Optional; see conn_set_idle(). count is 1 for the first silent period, then 2, 3, … */
	void (*idle)(void *user, unsigned count);

	/*
	 * Optional. The peer has stopped sending and all its PDUs are delivered, but it may still
	 * read. Send it no more requests, and call conn_close() once it has its answers; after 10 s
	 * that is done for you. Without this callback the connection closes at once.
	 */
	void (*eof)(void *user);
};

/* Takes over a connection from a door or from dial_transport(). ops is borrowed. */
struct conn *conn_adopt(struct event_base *base, struct transport transport,
			const struct conn_ops *ops, void *user);

/* The same for a plain socket from a listener. */
struct conn *conn_new(struct event_base *base, int fd, const struct conn_ops *ops, void *user);

/*
 * Ends it now, after one last try at writing; no callback follows. Accepts NULL, and is safe inside
 * the connection's own callbacks.
 */
void conn_free(struct conn *conn);

/*
 * Delivers no more PDUs, writes what is queued (for up to 5 s), and then calls `closed` with this
 * reason. The first reason wins. Whatever is sent after this call is dropped.
 */
void conn_close(struct conn *conn, const char *format, ...) PRINTF(2, 3);
bool conn_is_closing(const struct conn *conn);

void conn_send(struct conn *conn, struct bytes pdu);

/*
 * Encoding in place: take a writer of max_len bytes at the end of the output, fill it, and commit
 * it before any other call on this connection. A writer that failed sends nothing and gives
 * -EMSGSIZE. One that is never committed sends nothing either.
 */
struct writer conn_writer(struct conn *conn, size_t max_len);
int conn_commit(struct conn *conn, const struct writer *w);

/* For encoders that append to a buffer. Append whole PDUs, and do not keep the pointer. */
struct buf *conn_output(struct conn *conn);

/* No PDU is delivered between these. Both are cheap and may be repeated. */
void conn_pause(struct conn *conn);
void conn_resume(struct conn *conn);

/* Calls `idle` for each period in which nothing arrived. Paused time does not count. 0 stops it. */
void conn_set_idle(struct conn *conn, int period_ms);

/* Closes after timeout_ms whatever arrives, as for a login. reason is borrowed. 0 clears it. */
void conn_set_deadline(struct conn *conn, int timeout_ms, const char *reason);

/* Changes how long a PDU may stay half sent. */
void conn_set_pdu_timeout(struct conn *conn, int timeout_ms);

/*
 * Call it for every login on a connection that came in by a door, before or after sending the
 * answer. After failures it holds the connection still for the firewall's delay.
 */
void conn_note_login(struct conn *conn, struct bytes name, enum login_outcome outcome);

/*
 * Says whose connection it is, for captures: a link's when it is made, an account's inside the
 * callback of its login, refused or not. protocol is the enum protocol of the PDUs.
 */
void conn_set_owner(struct conn *conn, enum peer_kind kind, struct bytes name, unsigned protocol);

const struct address *conn_peer(const struct conn *conn);

/* "host:port", for logs. */
const char *conn_peer_name(const struct conn *conn);
