/* MSRP connections, and the way of their frames to the sessions. */
#include "gw/link/sip/msrp_port.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/log.h"
#include "base/random.h"
#include "gw/gates.h"
#include "gw/handset/handsets.h"
#include "gw/link/sip/msrp_dial.h"
#include "gw/net/fingerprint.h"
#include "gw/net/stream.h"

enum {
	BODY_MAX = 16 * 1024, /* of what a peer sends, though we take no content at all */
	UNBOUND_MS = 10000,   /* how long a connection stays without a session */
	DISCARD_PORT = 9,     /* named by the side that only dials (RFC 4145, 4.1) */
};

struct msrp_conn {
	LIST_ENTRY(msrp_conn) entry;
	struct msrp_port *port;
	struct stream *stream;
	unsigned sessions;
};

struct msrp_port {
	struct sip_link *sip;
	struct door *door; /* or NULL */
	struct buf fingerprint;
	struct msrp_session *sessions;
	LIST_HEAD(, msrp_conn) conns;
	unsigned conn_count;
};

static void attach(struct msrp_session *session, struct msrp_conn *conn)
{
	msrp_dial_cancel(session->dial);
	session->dial = NULL;
	session->conn = conn;
	conn->sessions++;
	stream_set_deadline(conn->stream, 0);
	pass_note_login(stream_transport(conn->stream)->pass, bytes_of_string("msrp"),
			LOGIN_OUTCOME_OK);
}

static struct msrp_session *session_of(struct msrp_port *port, const struct msrp_frame *frame)
{
	struct msrp_path path;
	struct msrp_session *session = NULL;
	if (!msrp_path_decode(&path, frame->to_path) && path.last.session.len)
		HASH_FIND(hh, port->sessions, path.last.session.ptr, path.last.session.len,
			  session);
	return session;
}

static int judge_request(const struct msrp_conn *conn, const struct msrp_session *session,
			 const struct msrp_frame *frame)
{
	if (!session)
		return 481;
	if (frame->kind != MSRP_SEND)
		return 501;
	if (session->conn && session->conn != conn)
		return 506;
	return frame->body.len ? 403 : 200;
}

static void on_frame(struct msrp_conn *conn, const struct msrp_frame *frame)
{
	struct msrp_session *session = session_of(conn->port, frame);
	if (frame->kind == MSRP_RESPONSE || frame->kind == MSRP_REPORT) {
		if (session && session->conn == conn)
			session->ops->frame(session, frame);
		return;
	}
	msrp_respond(stream_output(conn->stream), frame, judge_request(conn, session, frame));
	if (session && !session->conn && frame->kind == MSRP_SEND) {
		attach(session, conn);
		session->ops->bound(session);
	}
}

static size_t on_input(void *user, struct bytes data)
{
	struct msrp_conn *conn = user;
	struct msrp_frame frame;
	ssize_t len = msrp_frame_decode(&frame, data, BODY_MAX);
	if (len < 0) {
		stream_close(conn->stream, len == -EMSGSIZE ? "the peer sent too long a frame"
							    : "the peer does not speak MSRP");
		return data.len;
	}
	if (len)
		on_frame(conn, &frame);
	return (size_t)len;
}

static void on_eof(void *user)
{
	struct msrp_conn *conn = user;
	stream_close(conn->stream, "the peer closed the connection");
}

static void on_deadline(void *user)
{
	struct msrp_conn *conn = user;
	stream_close(conn->stream, "it has no session");
}

static void conn_drop(struct msrp_conn *conn)
{
	conn->port->conn_count--;
	LIST_REMOVE(conn, entry);
	stream_free(conn->stream);
	free(conn);
}

/* A callback may close any session, so the search starts again after each. */
static void on_closed(void *user, const char *reason)
{
	struct msrp_conn *conn = user;
	for (struct msrp_session *session = conn->port->sessions; session && conn->sessions;) {
		if (session->conn != conn) {
			session = session->hh.next;
			continue;
		}
		session->conn = NULL;
		conn->sessions--;
		session->ops->lost(session, false, reason);
		session = conn->port->sessions;
	}
	conn_drop(conn);
}

static struct msrp_conn *conn_adopt_msrp(struct msrp_port *port, struct transport transport)
{
	static const struct stream_ops ops = {
		.input = on_input,
		.eof = on_eof,
		.deadline = on_deadline,
		.closed = on_closed,
	};
	struct stream_limits limits = { .partial_ms = 30000, .stall_ms = 60000, .close_ms = 1000 };
	struct msrp_conn *conn = xcalloc(1, sizeof(*conn));
	conn->port = port;
	conn->stream = stream_new(port->sip->link.gateway->base, transport, &ops, limits, conn);
	LIST_INSERT_HEAD(&port->conns, conn, entry);
	port->conn_count++;
	return conn;
}

static void on_entered(void *port, struct transport transport)
{
	stream_set_deadline(conn_adopt_msrp(port, transport)->stream, UNBOUND_MS);
}

static void on_dialled(void *user, const struct transport *transport, bool forbidden,
		       const char *error)
{
	struct msrp_session *session = user;
	session->dial = NULL;
	if (!transport) {
		session->ops->lost(session, forbidden, error);
		return;
	}
	attach(session, conn_adopt_msrp(session->port, *transport));
	session->ops->bound(session);
}

int msrp_session_dial(struct msrp_session *session, const struct msrp_media *answer)
{
	session->dial = msrp_dial_start(session->port->sip, answer, on_dialled, session);
	return session->dial ? 0 : -EAGAIN;
}

static bool is_wildcard(const char *host)
{
	return !strcmp(host, "0.0.0.0") || !strcmp(host, "::");
}

void msrp_session_open(struct msrp_session *session, struct msrp_port *port,
		       const struct msrp_session_ops *ops, struct buf *uri)
{
	*session = (struct msrp_session){ .port = port, .ops = ops };
	random_hex(session->id, sizeof(session->id));
	HASH_ADD(hh, port->sessions, id, sizeof(session->id) - 1, session);

	const struct link_conf *conf = port->sip->link.conf;
	struct endpoint own;
	bool named = conf->msrp_address && !endpoint_parse(&own, conf->msrp_address, NULL) &&
		     !is_wildcard(own.host);
	struct msrp_uri parts = {
		.tls = conf->msrp_tls,
		.host = bytes_of_string(named ? own.host : port->sip->host),
		.port = port->door ? address_port(door_address(port->door)) : DISCARD_PORT,
		.session = bytes_of_string(session->id),
	};
	msrp_uri_encode(uri, &parts);
}

struct buf *msrp_session_output(struct msrp_session *session)
{
	return session->conn ? stream_output(session->conn->stream) : NULL;
}

void msrp_session_close(struct msrp_session *session)
{
	struct msrp_port *port = session->port;
	struct msrp_conn *conn = session->conn;
	msrp_dial_cancel(session->dial);
	HASH_DEL(port->sessions, session);
	if (!conn || --conn->sessions)
		return;
	/* The peer closes it after our BYE, or binds its next session to it. */
	if (port->conn_count <= 2U * (unsigned)port->sip->link.conf->msrp_sessions)
		stream_set_deadline(conn->stream, UNBOUND_MS);
	else
		stream_close(conn->stream, "it has no session");
}

struct bytes msrp_port_fingerprint(const struct msrp_port *port)
{
	return buf_bytes(&port->fingerprint);
}

static int open_door(struct msrp_port *port, struct why *why)
{
	const struct link_conf *conf = port->sip->link.conf;
	struct door_policy policy = { .allow = conf->msrp_peers };
	if (conf->msrp_tls) {
		struct tls_options own = { .cert_file = conf->tls_cert, .key_file = conf->tls_key };
		int err = tls_server_new(&policy.tls, &own, why);
		if (err)
			return err;
		port->fingerprint.len = 0;
		fingerprint_of_file(&port->fingerprint, conf->tls_cert);
	}
	door_open(port->door, &policy, on_entered, port);
	return 0;
}

static int listen_for_peers(struct msrp_port *port, struct why *why)
{
	const struct link_conf *conf = port->sip->link.conf;
	struct gateway *gateway = port->sip->link.gateway;
	struct buf address = { 0 };
	if (conf->msrp_address)
		buf_add_string(&address, conf->msrp_address);
	else
		buf_printf(&address, "%.*s:0",
			   (int)(strrchr(conf->local_address, ':') - conf->local_address),
			   conf->local_address);
	int err = door_new(&port->door, gateway->base, gates_firewall(gateway->gates),
			   buf_string(&address), why);
	buf_free(&address);
	if (!err)
		err = open_door(port, why);
	if (err) {
		door_free(port->door);
		port->door = NULL;
		return err;
	}
	char text[ADDRESS_TEXT_SIZE];
	log_info("link %s: MSRP on %s", conf->name, address_format(door_address(port->door), text));
	return 0;
}

bool msrp_port_prepare(struct msrp_port *port)
{
	const struct link_conf *conf = port->sip->link.conf;
	struct why why;
	if (port->door || conf->msrp_setup == LINK_MSRP_ACTIVE || !listen_for_peers(port, &why))
		return true;
	log_warn("link %s: cannot listen for MSRP: %s", conf->name, why.text);
	return false;
}

/* Without a URL to give, a link that prefers indirection needs sessions too. */
static bool must_listen(const struct sip_link *sip)
{
	const struct link_conf *conf = sip->link.conf;
	struct buf url = { 0 };
	bool by_url = conf->large_content == LINK_LARGE_INDIRECTION &&
		      handset_base_url(sip->link.gateway->config, &url);
	buf_free(&url);
	return !by_url && conf->msrp_setup != LINK_MSRP_ACTIVE;
}

static int configure(struct msrp_port *port, struct why *why)
{
	if (port->door)
		return open_door(port, why);
	return must_listen(port->sip) ? listen_for_peers(port, why) : 0;
}

void msrp_port_reload(struct msrp_port *port)
{
	struct why why;
	if (configure(port, &why))
		log_warn("link %s: MSRP keeps its old settings: %s", port->sip->link.conf->name,
			 why.text);
}

int msrp_port_new(struct msrp_port **out, struct sip_link *sip, struct why *why)
{
	struct msrp_port *port = xcalloc(1, sizeof(*port));
	port->sip = sip;
	int err = configure(port, why);
	if (err) {
		msrp_port_free(port);
		return err;
	}
	*out = port;
	return 0;
}

void msrp_port_free(struct msrp_port *port)
{
	if (!port)
		return;
	for (struct msrp_conn *conn = LIST_FIRST(&port->conns), *next; conn; conn = next) {
		next = LIST_NEXT(conn, entry);
		conn_drop(conn);
	}
	door_free(port->door);
	buf_free(&port->fingerprint);
	free(port);
}
