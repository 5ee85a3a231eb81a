/* A receiver of MSRP, with a connection for each session and one message on it. */
#include "mgmt/sim/msrp.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/random.h"
#include "gw/net/dial.h"
#include "gw/net/listener.h"
#include "gw/net/stream.h"
#include "gw/net/timer.h"
#include "protocols/msrp/frame.h"
#include "protocols/msrp/media.h"

enum {
	MESSAGE_MAX = 16 << 20,
	SESSIONS_MAX = 4096,
	WAIT_MS = 30000,
	DISCARD_PORT = 9,
};

struct session {
	LIST_ENTRY(session) entry;
	struct sim_msrp *sim;
	char *label;
	struct buf own_path, peer_path, body;
	struct listener *listener;
	struct dial *dial;
	struct stream *stream;
	struct event *timer;
};

struct sim_msrp {
	struct event_base *base;
	char *host;
	LIST_HEAD(, session) sessions;
	unsigned count;
	sim_msrp_fn *received;
	void *user;
};

static void session_free(struct session *session)
{
	LIST_REMOVE(session, entry);
	session->sim->count--;
	listener_free(session->listener);
	dial_cancel(session->dial);
	if (session->stream)
		stream_free(session->stream);
	event_free(session->timer);
	buf_free(&session->own_path);
	buf_free(&session->peer_path);
	buf_free(&session->body);
	free(session->label);
	free(session);
}

static void send_request(struct session *session, struct msrp_frame frame)
{
	char id[17];
	frame.transaction = bytes_of_string(random_hex(id, sizeof(id)));
	if (!frame.message_id.len)
		frame.message_id = frame.transaction;
	frame.to_path = buf_bytes(&session->peer_path);
	frame.from_path = buf_bytes(&session->own_path);
	msrp_frame_encode(stream_output(session->stream), &frame);
}

static void take_chunk(struct session *session, const struct msrp_frame *chunk)
{
	bool fits = (uint64_t)MAX(chunk->range.start, 1) == session->body.len + 1 &&
		    session->body.len + chunk->body.len <= MESSAGE_MAX;
	msrp_respond(stream_output(session->stream), chunk, fits ? 200 : 413);
	if (!fits)
		return;
	buf_add(&session->body, chunk->body);
	if (chunk->flag != MSRP_LAST || !chunk->content_type.len)
		return;
	int64_t len = (int64_t)session->body.len;
	if (chunk->success_report)
		send_request(session, (struct msrp_frame){ .kind = MSRP_REPORT,
							   .status = 200,
							   .message_id = chunk->message_id,
							   .range = { 1, len, len } });
	session->sim->received(session->sim->user, session->label, chunk->content_type,
			       buf_bytes(&session->body));
	stream_close(session->stream, "the message is whole");
}

static size_t on_input(void *user, struct bytes data)
{
	struct session *session = user;
	struct msrp_frame frame;
	ssize_t len = msrp_frame_decode(&frame, data, MESSAGE_MAX);
	if (len < 0)
		stream_close(session->stream, "the peer does not speak MSRP");
	else if (len && frame.kind == MSRP_SEND)
		take_chunk(session, &frame);
	timer_start(session->timer, WAIT_MS);
	return len < 0 ? data.len : (size_t)len;
}

static void on_eof(void *session)
{
	session_free(session);
}

static void on_closed(void *session, const char *reason)
{
	session_free(session);
}

static void on_silence(evutil_socket_t fd, short what, void *session)
{
	session_free(session);
}

static void adopt(struct session *session, int fd)
{
	static const struct stream_ops ops = {
		.input = on_input,
		.eof = on_eof,
		.closed = on_closed,
	};
	session->stream = stream_new(session->sim->base, transport_of(fd), &ops,
				     (struct stream_limits){ WAIT_MS, WAIT_MS, WAIT_MS }, session);
}

static void on_accepted(void *user, int fd, const struct address *peer)
{
	struct session *session = user;
	if (session->stream)
		close(fd);
	else
		adopt(session, fd);
}

static void on_dialled(void *user, const struct transport *transport, const char *error)
{
	struct session *session = user;
	session->dial = NULL;
	if (!transport) {
		session_free(session);
		return;
	}
	adopt(session, transport->fd);
	send_request(session, (struct msrp_frame){ .kind = MSRP_SEND, .range = { 1, 0, 0 } });
}

static int open_session(struct session *session, const struct msrp_media *offer, bool active,
			struct why *why)
{
	struct sim_msrp *sim = session->sim;
	struct bytes host = active ? offer->path.first.host : bytes_of_string(sim->host);
	bool v6 = memchr(host.ptr, ':', host.len);
	struct buf address = { 0 };
	buf_printf(&address, "%s%.*s%s:%u", v6 ? "[" : "", (int)host.len, (const char *)host.ptr,
		   v6 ? "]" : "", active ? offer->path.first.port : 0);
	int err = 0;
	if (active)
		session->dial = dial_transport(sim->base, buf_string(&address), NULL, WAIT_MS,
					       on_dialled, session);
	else
		err = listener_new(&session->listener, sim->base, buf_string(&address), on_accepted,
				   session, why);
	buf_free(&address);
	if (err)
		return err;
	char id[17];
	struct msrp_uri own = {
		.host = bytes_of_string(sim->host),
		.port = active ? DISCARD_PORT : address_port(listener_address(session->listener)),
		.session = bytes_of_string(random_hex(id, sizeof(id))),
	};
	msrp_uri_encode(&session->own_path, &own);
	buf_add(&session->peer_path, offer->path_text);
	timer_start(session->timer, WAIT_MS);
	return 0;
}

int sim_msrp_answer(struct sim_msrp *sim, const char *label, struct bytes offer_text,
		    struct buf *answer, struct why *why)
{
	struct msrp_media offer;
	int err = msrp_media_decode(&offer, offer_text, why);
	if (err)
		return err;
	if (offer.path.first.tls)
		return why_set(why, -ENOTSUP, "the simulator has no MSRP over TLS");
	if (sim->count == SESSIONS_MAX)
		return why_set(why, -EBUSY, "the simulator has %d sessions", SESSIONS_MAX);

	struct session *session = xcalloc(1, sizeof(*session));
	session->sim = sim;
	session->label = xstrdup(label);
	session->timer = timer_new(sim->base, on_silence, session);
	LIST_INSERT_HEAD(&sim->sessions, session, entry);
	sim->count++;
	bool active = offer.setup == MSRP_SETUP_PASSIVE || offer.setup == MSRP_SETUP_ACTPASS;
	err = open_session(session, &offer, active, why);
	if (err) {
		session_free(session);
		return err;
	}
	struct msrp_media own = {
		.path_text = buf_bytes(&session->own_path),
		.accept_types = bytes_of_string("*"),
		.max_size = MESSAGE_MAX,
		.setup = active ? MSRP_SETUP_ACTIVE : MSRP_SETUP_PASSIVE,
		.direction = MSRP_RECVONLY,
	};
	msrp_media_encode(answer, &own, 1);
	return 0;
}

struct sim_msrp *sim_msrp_new(struct event_base *base, const char *host, sim_msrp_fn *received,
			      void *user)
{
	struct sim_msrp *sim = xmalloc(sizeof(*sim));
	*sim = (struct sim_msrp){
		.base = base,
		.host = xstrdup(host),
		.received = received,
		.user = user,
	};
	return sim;
}

void sim_msrp_free(struct sim_msrp *sim)
{
	if (!sim)
		return;
	for (struct session *session = LIST_FIRST(&sim->sessions), *next; session; session = next) {
		next = LIST_NEXT(session, entry);
		session_free(session);
	}
	free(sim->host);
	free(sim);
}
