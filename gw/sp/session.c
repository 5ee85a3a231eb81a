/* The life of a session: from its socket, through its requests, to its last answer. */
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/format.h"
#include "gw/core/account_rules.h"
#include "gw/core/others.h"
#include "gw/sp/internal.h"

enum {
	MAX_HELD_BYTES = 1 << 20,
	MAX_PROBES = 3,
	GOODBYE_TIMEOUT_MS = 1000,
};

void session_log(const struct session *session, enum log_level level, const char *what,
		 const char *detail)
{
	SESSION_LOG(session, level, "%s: %s", what, detail);
}

void session_complain(struct session *session, const char *format, ...)
{
	char text[320];
	FORMAT_INTO(text, format);
	session->servers->stats.bad_pdus[session->protocol->protocol]++;
	SESSION_LOG(session, LOG_LEVEL_WARN, "bad PDU: %s", text);
}

struct gateway *session_gateway(const struct session *session)
{
	return session->servers->gateway;
}

struct buf *session_output(struct session *session)
{
	if (session->conn)
		return conn_output(session->conn);
	session->discarded.len = 0;
	return &session->discarded;
}

struct writer session_writer(struct session *session, size_t max_len)
{
	if (session->conn)
		return conn_writer(session->conn, max_len);
	return writer_of(buf_reserve(session_output(session), max_len), max_len);
}

int session_commit(struct session *session, const struct writer *w)
{
	return session->conn ? conn_commit(session->conn, w) : 0;
}

static void tenant_configure(struct tenant *tenant)
{
	tenant->window = (unsigned)tenant->account->conf->window;
	tenant->deliver_window = (unsigned)tenant->account->conf->deliver_window;
}

struct tenant *tenant_of(struct account *account)
{
	struct tenant *tenant = account->slots[SLOT_SESSIONS];
	if (tenant)
		return tenant;
	tenant = xcalloc(1, sizeof(*tenant));
	tenant->account = account;
	TAILQ_INIT(&tenant->held);
	account->slots[SLOT_SESSIONS] = tenant;
	return tenant;
}

/*
 * Reading goes on with a full window, so that a client that keeps to it never holds up its own
 * answers to our reports. It stops at the first request beyond.
 */
static void regulate(struct session *session)
{
	bool over =
		session->pending > session->tenant->window || session->held_bytes > MAX_HELD_BYTES;
	if (over == session->paused || !session->conn)
		return;
	session->paused = over;
	(over ? conn_pause : conn_resume)(session->conn);
}

/* States only rise. A session counts against its account, and takes messages, while it is open. */
static void set_state(struct session *session, enum session_state state)
{
	struct sp_servers *servers = session->servers;
	if (state <= session->state)
		return;
	if (session->state == SESSION_OPEN)
		delivery_stop(session);
	if (!session->dialled && (state == SESSION_OPEN || session->state == SESSION_OPEN)) {
		unsigned change = state == SESSION_OPEN ? 1 : -1U;
		session->tenant->connections += change;
		others_count_connections(session->account, session->tenant->connections);
		servers->stats.sessions[session->protocol->protocol] += change;
	}
	session->state = state;
}

void session_close(struct session *session, const char *format, ...)
{
	if (!session->conn)
		return;
	char text[320];
	FORMAT_INTO(text, format);
	set_state(session, SESSION_PARTED);
	conn_close(session->conn, "%s", text);
}

void session_free(struct session *session)
{
	for (struct request *request = LIST_FIRST(&session->requests), *next; request;
	     request = next) {
		next = LIST_NEXT(request, entry);
		free(request);
	}
	TAILQ_REMOVE(&session->servers->sessions, session, entry);
	if (session->admission)
		event_free(session->admission);
	buf_free(&session->discarded);
	free(session->farewell);
	free(session);
}

/* Takes the step that was waiting for the last answer. May free the session. */
static void settle(struct session *session)
{
	if (session->pending)
		return;
	if (session->state == SESSION_CLOSED) {
		session_free(session);
	} else if (session->farewell && !conn_is_closing(session->conn)) {
		session->farewell->answer(session->farewell, 0);
		session_close(session, "the SP said goodbye");
	} else if (session->at_eof) {
		session_close(session, "the SP closed the connection");
	} else if (session->state == SESSION_LEAVING && session->protocol->goodbye) {
		set_state(session, SESSION_PARTED);
		session->protocol->goodbye(session, session_sequence(session));
		conn_set_deadline(session->conn, GOODBYE_TIMEOUT_MS, "no answer to our goodbye");
	} else if (session->state == SESSION_LEAVING) {
		session_close(session, "%s", session->ousted ?: "the gateway is stopping");
	}
}

static void on_closed(void *user, const char *reason)
{
	struct session *session = user;
	SESSION_LOG(session, session->dialled ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO, "closed: %s",
		    reason);
	set_state(session, SESSION_CLOSED);
	session->conn = NULL;
	session->pending++; /* keeps it alive while its held requests end */
	hold_end(session, false);
	session->pending--;
	delivery_end(session);
	if (session->account && !session->dialled)
		charge_connection_ended(session->account);
	if (session->protocol->closed)
		session->protocol->closed(session, reason);
	settle(session);
}

void session_abort(struct session *session, const char *reason)
{
	if (!session->conn)
		return;
	conn_free(session->conn);
	on_closed(session, reason);
}

void session_drain(struct session *session)
{
	hold_end(session, !session->ousted);
	if (session->state == SESSION_LOGIN) {
		session_close(session, "the gateway is stopping");
	} else if (session->state == SESSION_OPEN) {
		set_state(session, SESSION_LEAVING);
		settle(session);
	}
}

void session_oust(struct session *session, const char *reason)
{
	if (!session->conn || session->ousted)
		return;
	session->ousted = reason;
	SESSION_LOG(session, LOG_LEVEL_INFO, "ending: %s", reason);
	session_drain(session);
}

void session_reload(struct session *session, const struct config *old)
{
	if (!session->account || !session->conn || session->ousted)
		return;
	const char *reason = login_objection(session, old);
	if (reason) {
		session_oust(session, reason);
		return;
	}
	tenant_configure(session->tenant);
	regulate(session);
	hold_review(session->tenant);
	if (session->state == SESSION_OPEN)
		delivery_reload(session);
}

static void on_eof(void *user)
{
	struct session *session = user;
	session->at_eof = true;
	set_state(session, SESSION_LEAVING);
	settle(session);
}

static void await_silence(struct session *session)
{
	session->probes = 0;
	conn_set_idle(session->conn, session->account->conf->keepalive_seconds * 1000);
}

static void on_idle(void *user, unsigned count)
{
	struct session *session = user;
	const struct account_conf *conf = session->account->conf;
	if (session->state != SESSION_OPEN)
		return;
	if (session->protocol->idle) {
		session->protocol->idle(session, count);
	} else if (!session->protocol->probe) {
		if (count >= MAX_PROBES)
			session_close(session, "silent for %d s",
				      MAX_PROBES * conf->keepalive_seconds);
	} else if (session->probes++ == MAX_PROBES) {
		session_close(session, "no answer to %d keep-alives", MAX_PROBES);
	} else {
		session->protocol->probe(session, session_sequence(session));
		conn_set_idle(session->conn, conf->response_timeout_seconds * 1000);
	}
}

/* All four protocols start with a length and a command, whose top bit marks a response. */
static bool pdu_is_response(struct bytes pdu)
{
	return pdu.ptr[4] & 0x80;
}

static void on_pdu(void *user, struct bytes pdu)
{
	struct session *session = user;
	if (session->ousted && !pdu_is_response(pdu))
		return;
	if (session->probes && session->state == SESSION_OPEN)
		await_silence(session);
	if (!session->tenant || session->core->draining || !hold_back(session, pdu))
		session->protocol->pdu(session, pdu);
}

static void on_bad_length(void *user, uint32_t length)
{
	struct session *session = user;
	session_complain(session, "its length is %u, and must be from %u to %u", length,
			 session->protocol->min_len, session->protocol->max_len);
	if (session->protocol->bad_length)
		session->protocol->bad_length(session, length);
}

struct session *session_new(struct sp_servers *servers, const struct sp_protocol *protocol,
			    struct transport transport, bool dialled, int login_timeout_ms)
{
	struct session *session = xcalloc(1, protocol->session_size);
	session->protocol = protocol;
	session->servers = servers;
	session->id = ++servers->last_id;
	session->core = servers->core;
	session->dialled = dialled;
	session->ops = (struct conn_ops){
		.min_len = protocol->min_len,
		.max_len = protocol->max_len,
		.pdu = on_pdu,
		.closed = on_closed,
		.bad_length = on_bad_length,
		.idle = on_idle,
		.eof = on_eof,
	};
	session->conn = conn_adopt(servers->core->base, transport, &session->ops, session);
	snprintf(session->peer, sizeof(session->peer), "%s", conn_peer_name(session->conn));
	conn_set_deadline(session->conn, login_timeout_ms,
			  dialled ? "no answer to our login" : "no login in time");
	TAILQ_INSERT_TAIL(&servers->sessions, session, entry);
	return session;
}

const char *session_mode_name(unsigned modes)
{
	static const char *const names[] = { "query", "send", "receive", "both" };
	return names[modes];
}

void session_open(struct session *session, struct account *account, unsigned modes)
{
	session->account = account;
	session->tenant = tenant_of(account);
	tenant_configure(session->tenant);
	session->modes = modes;
	session->opened_ms = clock_wall_ms();
	set_state(session, SESSION_OPEN);
	conn_set_deadline(session->conn, 0, NULL);
	await_silence(session);
	delivery_start(session);
	SESSION_LOG(session, session->dialled ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO,
		    "logged in, mode %s", session_mode_name(modes));
}

void *request_new(struct session *session, size_t size, uint32_t command, uint32_t sequence,
		  request_fn *answer)
{
	struct request *request = xmalloc(size);
	*request = (struct request){ session, answer, command, sequence, 0, { 0 } };
	memset(request + 1, 0, size - sizeof(*request));
	LIST_INSERT_HEAD(&session->requests, request, entry);
	session->pending++;
	session->tenant->most_pending = MAX(session->tenant->most_pending, session->pending);
	regulate(session);
	return request;
}

static void leave_window(struct request *request)
{
	struct session *session = request->session;
	LIST_REMOVE(request, entry);
	session->pending--;
	regulate(session);
}

void request_end(struct request *request)
{
	struct session *session = request->session;
	leave_window(request);
	free(request);
	if (session->state != SESSION_OPEN)
		settle(session);
}

void request_answer(struct request *request, int err)
{
	request->answer(request, err);
	request_end(request);
}

static void on_completed(const struct completion *done, int err)
{
	request_answer(done->owner, err);
}

struct completion request_completion(struct request *request)
{
	return (struct completion){ .fn = on_completed, .owner = request };
}

void session_leave(struct request *farewell)
{
	struct session *session = farewell->session;
	leave_window(farewell);
	free(session->farewell);
	session->farewell = farewell;
	set_state(session, SESSION_LEAVING);
	settle(session);
}

void session_goodbye_answered(struct session *session)
{
	if (session->state == SESSION_PARTED)
		session_close(session, "we said goodbye");
}

enum refusal session_submit(struct request *request, const struct submission *submission)
{
	struct session *session = request->session;
	struct why why;
	enum refusal refusal = intake_submit(session->account, submission, &request->id,
					     request_completion(request), &why);
	session_note_intake(session, refusal, &why);
	if (refusal != REFUSAL_NONE) {
		/* Not request_end(): the refusal must go out before a goodbye does. */
		leave_window(request);
		free(request);
	}
	return refusal;
}
