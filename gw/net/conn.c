/* Framing by a leading length, on a stream. */
#include "gw/net/conn.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/format.h"
#include "gw/net/door.h"
#include "gw/net/stream.h"

enum {
	PARTIAL_MS = 30000,
	STALL_MS = 60000,
	CLOSE_MS = 5000,
	HALF_CLOSED_MS = 10000
};

static const char closed_by_peer[] = "closed by the peer";

struct conn {
	struct stream *stream;
	const struct conn_ops *ops;
	void *user;
	const char *deadline_reason;
	bool half_closed;
	bool pinned;	      /* during a callback after which we still need the connection */
	bool unwanted;	      /* conn_free() was called while it was pinned */
	struct tap_flow flow; /* its name is NULL until the owner is known */
	char peer_name[ADDRESS_TEXT_SIZE];
};

static void destroy(struct conn *conn)
{
	stream_free(conn->stream);
	free(conn->flow.name);
	free(conn);
}

static void refuse_length(struct conn *conn, uint32_t length)
{
	conn->pinned = true;
	if (conn->ops->bad_length)
		conn->ops->bad_length(conn->user, length);
	conn->pinned = false;
	conn_close(conn, "impossible PDU length %u; the limits are %u and %u", length,
		   conn->ops->min_len, conn->ops->max_len);
	if (conn->unwanted)
		destroy(conn);
}

/* The tap sees it afterwards, since a login is what tells whose connection this is. */
static void deliver_and_tap(struct conn *conn, struct bytes pdu)
{
	conn->pinned = true;
	conn->ops->pdu(conn->user, pdu);
	conn->pinned = false;
	if (conn->flow.name && tap_get())
		tap_get()(&conn->flow, false, pdu);
	if (conn->unwanted)
		destroy(conn);
}

static void on_output(void *user, struct bytes data)
{
	struct conn *conn = user;
	if (!conn->flow.name)
		return;
	for (struct reader r = reader_of(data); r.left && tap_get();) {
		struct reader head = r;
		uint32_t length = read_u32(&head);
		tap_get()(&conn->flow, true,
			  read_bytes(&r, length >= 4 && length <= r.left ? length : r.left));
	}
}

static size_t on_input(void *user, struct bytes data)
{
	struct conn *conn = user;
	struct reader r = reader_of(data);
	uint32_t length = read_u32(&r);
	if (r.failed)
		return 0;
	if (length < conn->ops->min_len || length > conn->ops->max_len) {
		refuse_length(conn, length);
		return 0;
	}
	if (length > data.len)
		return 0;
	if (tap_get())
		deliver_and_tap(conn, bytes_of(data.ptr, length));
	else
		conn->ops->pdu(conn->user, bytes_of(data.ptr, length));
	return length;
}

static void on_eof(void *user)
{
	struct conn *conn = user;
	if (!conn->ops->eof) {
		stream_close(conn->stream, closed_by_peer);
		return;
	}
	conn_set_deadline(conn, HALF_CLOSED_MS, closed_by_peer);
	conn->half_closed = true;
	conn->ops->eof(conn->user);
}

static void on_deadline(void *user)
{
	struct conn *conn = user;
	stream_close(conn->stream, conn->deadline_reason);
}

static void on_idle(void *user, unsigned count)
{
	struct conn *conn = user;
	if (conn->ops->idle)
		conn->ops->idle(conn->user, count);
}

static void on_closed(void *user, const char *reason)
{
	struct conn *conn = user;
	conn->pinned = true;
	conn->ops->closed(conn->user, reason);
	destroy(conn);
}

static const struct stream_ops framing = {
	.input = on_input,
	.eof = on_eof,
	.deadline = on_deadline,
	.idle = on_idle,
	.output = on_output,
	.closed = on_closed,
};

struct conn *conn_adopt(struct event_base *base, struct transport transport,
			const struct conn_ops *ops, void *user)
{
	struct stream_limits limits = { PARTIAL_MS, STALL_MS, CLOSE_MS };
	struct conn *conn = xmalloc(sizeof(*conn));
	*conn = (struct conn){
		.ops = ops,
		.user = user,
		.flow = { .theirs = transport.peer, .we_serve = transport.pass },
	};
	address_format(&transport.peer, conn->peer_name);
	conn->stream = stream_new(base, transport, &framing, limits, conn);
	return conn;
}

struct conn *conn_new(struct event_base *base, int fd, const struct conn_ops *ops, void *user)
{
	return conn_adopt(base, transport_of(fd), ops, user);
}

void conn_free(struct conn *conn)
{
	if (!conn)
		return;
	conn->unwanted = true;
	if (!conn->pinned)
		destroy(conn);
}

void conn_close(struct conn *conn, const char *format, ...)
{
	char reason[256];
	FORMAT_INTO(reason, format);
	stream_close(conn->stream, reason);
}

bool conn_is_closing(const struct conn *conn)
{
	return stream_is_closing(conn->stream);
}

struct buf *conn_output(struct conn *conn)
{
	return stream_output(conn->stream);
}

void conn_send(struct conn *conn, struct bytes pdu)
{
	buf_add(conn_output(conn), pdu);
}

struct writer conn_writer(struct conn *conn, size_t max_len)
{
	return writer_of(buf_reserve(conn_output(conn), max_len), max_len);
}

int conn_commit(struct conn *conn, const struct writer *w)
{
	if (w->failed)
		return -EMSGSIZE;
	conn_output(conn)->len += w->len;
	return 0;
}

void conn_pause(struct conn *conn)
{
	stream_pause(conn->stream);
}

void conn_resume(struct conn *conn)
{
	stream_resume(conn->stream);
}

void conn_set_idle(struct conn *conn, int period_ms)
{
	stream_set_idle(conn->stream, period_ms);
}

void conn_set_deadline(struct conn *conn, int timeout_ms, const char *reason)
{
	if (conn->half_closed)
		return;
	conn->deadline_reason = reason;
	stream_set_deadline(conn->stream, timeout_ms);
}

void conn_set_pdu_timeout(struct conn *conn, int timeout_ms)
{
	stream_set_partial_limit(conn->stream, timeout_ms);
}

void conn_note_login(struct conn *conn, struct bytes name, enum login_outcome outcome)
{
	struct pass *pass = stream_transport(conn->stream)->pass;
	int delay_ms = pass_login_delay_ms(pass, name);
	if (delay_ms)
		stream_freeze(conn->stream, delay_ms);
	pass_note_login(pass, name, outcome);
}

void conn_set_owner(struct conn *conn, enum peer_kind kind, struct bytes name, unsigned protocol)
{
	free(conn->flow.name);
	conn->flow.name = xmemdup(name.len ? name.ptr : (const uint8_t *)"", name.len);
	conn->flow.kind = kind;
	conn->flow.protocol = protocol;
	address_of_socket(&conn->flow.ours, stream_transport(conn->stream)->fd);
}

const struct address *conn_peer(const struct conn *conn)
{
	return &conn->flow.theirs;
}

const char *conn_peer_name(const struct conn *conn)
{
	return conn->peer_name;
}
