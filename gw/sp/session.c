/* The life of a session: from its socket, through login and requests, to its last answer. */
#include <errno.h>
#include <openssl/crypto.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/core/account_rules.h"
#include "gw/core/others.h"
#include "gw/sp/internal.h"
#include "gw/sp/sgip/return.h"

enum {
	MAX_HELD_BYTES = 1 << 20,
	MAX_PROBES = 3,
	GOODBYE_TIMEOUT_MS = 1000,
};

#define FORMAT_INTO(text, format)                                                                  \
	do {                                                                                       \
		va_list args;                                                                      \
		va_start(args, format);                                                            \
		vsnprintf(text, sizeof(text), format, args);                                       \
		va_end(args);                                                                      \
	} while (0)

/* A macro, so that each kind of line has its own format and so its own rate limit. */
#define LOG(session, level, format, ...)                                                           \
	log_at(level, "%s %s %s: " format, protocol_name((session)->protocol->protocol),           \
	       (session)->account ? (session)->account->name : "-", (session)->peer, __VA_ARGS__)

static const char *const login_failures[LOGIN_RESULTS] = {
	[LOGIN_UNKNOWN_ACCOUNT] = "there is no such account",
	[LOGIN_BAD_ADDRESS] = "the account's `allow` or `deny` list shuts out this address",
	[LOGIN_BAD_SECRET] = "wrong secret",
	[LOGIN_STALE] = "its timestamp is further from our clock than login_max_age_seconds",
	[LOGIN_TOO_MANY] = "it has max_connections already",
};

static const enum login_outcome login_outcomes[LOGIN_RESULTS] = {
	[LOGIN_OK] = LOGIN_OUTCOME_OK,
	[LOGIN_UNKNOWN_ACCOUNT] = LOGIN_OUTCOME_WRONG,
	[LOGIN_BAD_ADDRESS] = LOGIN_OUTCOME_ADDRESS,
	[LOGIN_BAD_SECRET] = LOGIN_OUTCOME_WRONG,
	[LOGIN_STALE] = LOGIN_OUTCOME_OTHER,
	[LOGIN_TOO_MANY] = LOGIN_OUTCOME_OTHER,
};

void session_log(const struct session *session, enum log_level level, const char *what,
		 const char *detail)
{
	LOG(session, level, "%s: %s", what, detail);
}

void session_complain(struct session *session, const char *format, ...)
{
	char text[320];
	FORMAT_INTO(text, format);
	session->servers->stats.bad_pdus[session->protocol->protocol]++;
	LOG(session, LOG_LEVEL_WARN, "bad PDU: %s", text);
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
	LOG(session, session->dialled ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO, "closed: %s", reason);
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
	LOG(session, LOG_LEVEL_INFO, "ending: %s", reason);
	session_drain(session);
}

/* Why the new settings shut out a session that logged in under the old ones, or NULL. */
static const char *objection(const struct session *session, const struct config *old)
{
	const struct account_conf *conf = session->account->conf;
	const struct account_conf *former =
		config_account(old, bytes_of_string(session->account->name));
	if (!conf || !former)
		return "its account was removed";
	if (session->dialled)
		return sgip_returns_moved(former, conf) ? "sgip_address or its login has changed"
							: NULL;
	if (strcmp(conf->secret, former->secret) != 0)
		return "its account's secret has changed";
	if (!firewall_permits(&conf->allow, &conf->deny, conn_peer(session->conn)))
		return login_failures[LOGIN_BAD_ADDRESS];
	return NULL;
}

void session_reload(struct session *session, const struct config *old)
{
	if (!session->account || !session->conn || session->ousted)
		return;
	const char *reason = objection(session, old);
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
	LOG(session, session->dialled ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO, "logged in, mode %s",
	    session_mode_name(modes));
}

/* The address comes before the secret, so that secrets cannot be guessed from outside `allow`. */
static enum login_result judge_login(const struct session *session, const struct account_conf *conf,
				     enum login_result proof)
{
	if (!conf)
		return LOGIN_UNKNOWN_ACCOUNT;
	if (!firewall_permits(&conf->allow, &conf->deny, conn_peer(session->conn)))
		return LOGIN_BAD_ADDRESS;
	if (proof != LOGIN_OK)
		return proof;
	if (tenant_room(tenant_of(core_account(session->core, conf))) <= 0)
		return LOGIN_TOO_MANY;
	return LOGIN_OK;
}

enum login_result session_login(struct session *session, struct bytes name, enum login_result proof,
				unsigned modes)
{
	const struct account_conf *conf = config_account(session->core->config, name);
	enum login_result result = judge_login(session, conf, proof);
	conn_note_login(session->conn, name, login_outcomes[result]);
	if (conf)
		conn_set_owner(session->conn, PEER_ACCOUNT, name, session->protocol->protocol);
	if (result == LOGIN_OK) {
		session_open(session, core_account(session->core, conf), modes);
		return result;
	}
	char shown[CONFIG_NAME_MAX + 1];
	bytes_to_string(shown, sizeof(shown), name);
	session->servers->stats.logins_refused[session->protocol->protocol]++;
	LOG(session, LOG_LEVEL_WARN, "login as \"%s\" refused: %s", shown, login_failures[result]);
	return result;
}

enum login_result session_login_password(struct session *session, struct bytes name,
					 struct bytes password, unsigned modes)
{
	const struct account_conf *conf = config_account(session->core->config, name);
	bool right = conf && password.len == strlen(conf->secret) &&
		     !CRYPTO_memcmp(password.ptr, conf->secret, password.len);
	return session_login(session, name, right ? LOGIN_OK : LOGIN_BAD_SECRET, modes);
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

void session_count_submit(struct session *session, bool accepted)
{
	session->submitted += accepted;
	session->refused += !accepted;
}

/* NULL where no one field is at fault. */
static const char *field_of(const struct sp_fields *fields, enum refusal refusal)
{
	switch (refusal) {
	case REFUSAL_SENDER:
		return fields->sender;
	case REFUSAL_RECIPIENT:
	case REFUSAL_NO_ROUTE:
	case REFUSAL_BLOCKED_NUMBER:
	case REFUSAL_RECIPIENT_CAP:
		return fields->recipient;
	case REFUSAL_CONTENT:
	case REFUSAL_TOO_LONG:
	case REFUSAL_BLOCKED_WORD:
		return fields->content;
	case REFUSAL_SCHEDULE:
		return fields->schedule;
	case REFUSAL_VALIDITY:
		return fields->validity;
	case REFUSAL_SERVICE_ID:
		return fields->service_id;
	default:
		return NULL;
	}
}

static void note_refusal(struct session *session, enum refusal refusal, const char *field,
			 const struct why *why)
{
	session_count_submit(session, false);
	LOG(session, LOG_LEVEL_WARN, "submit refused (%s): %s%s%s", refusal_name(refusal),
	    field ?: "", field ? ": " : "", why->text);
}

void session_note_intake(struct session *session, enum refusal refusal, const struct why *why)
{
	if (refusal == REFUSAL_NONE)
		session_count_submit(session, true);
	else
		note_refusal(session, refusal, field_of(&session->protocol->fields, refusal), why);
}

enum refusal session_refuse_field(struct session *session, enum refusal refusal,
				  const struct why *why)
{
	session->core->stats.refused[refusal]++;
	session_note_intake(session, refusal, why);
	return refusal;
}

enum refusal session_refuse(struct session *session, enum refusal refusal, const char *format, ...)
{
	struct why why;
	FORMAT_INTO(why.text, format);
	session->core->stats.refused[refusal]++;
	note_refusal(session, refusal, NULL, &why);
	return refusal;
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
