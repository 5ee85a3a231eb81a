/* Client transactions. One struct serves a request through its challenges and redirects. */
#include "gw/link/sip/client.h"

#include <uthash.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/decimal.h"
#include "gw/link/sip/wire.h"
#include "gw/net/timer.h"
#include "protocols/mime/header.h"
#include "protocols/sip/digest.h"
#include "protocols/sip/uri.h"

#define MAGIC_COOKIE "z9hG4bK"

enum {
	BRANCH_LEN = sizeof(MAGIC_COOKIE) - 1 + SIP_TOKEN_SIZE - 1,
	METHOD_SIZE = 16,
	REDIRECTS_MAX = 5,
	CHALLENGES_MAX = 3,
};

enum state {
	CALLING,
	PROCEEDING,
	COMPLETED, /* it only repeats the ACK of a refused INVITE */
	FAILED,	   /* it is about to tell `failure` */
};

struct sip_clients {
	struct sip_link *sip;
	struct sip_client *table; /* oldest first */
	uint64_t serial;
	/* The last of a 401 and of a 407, which we answer unasked. */
	struct sip_challenge challenges[2];
};

struct sip_client {
	struct sip_clients *clients;
	enum state state;
	int failure;
	uint64_t serial;
	char key[BRANCH_LEN + METHOD_SIZE]; /* the branch and the method */
	UT_hash_handle hh;
	sip_response_fn *fn;
	void *user;

	char method[METHOD_SIZE];
	char *uri;
	uint32_t cseq;
	struct buf lines; /* To, From, Call-ID, and from `tail_at` all that follows CSeq */
	size_t from_at, tail_at;
	struct buf sent;
	bool in_dialog;
	unsigned redirects, challenges;
	bool cancel_wanted, cancelled, rang_out;

	struct event *timer;
	int interval_ms;
	int64_t deadline_ms;
};

// NOLINTBEGIN: the analyzer cannot follow uthash's macros
static void enter(struct sip_client *client, const char *branch)
{
	memcpy(client->key, branch, BRANCH_LEN);
	memcpy(client->key + BRANCH_LEN, client->method, METHOD_SIZE);
	client->serial = ++client->clients->serial;
	HASH_ADD_STR(client->clients->table, key, client);
}

static void leave(struct sip_client *client)
{
	HASH_DEL(client->clients->table, client);
}

static struct sip_client *find(struct sip_clients *clients, const struct sip_message *response)
{
	char key[BRANCH_LEN + METHOD_SIZE];
	struct sip_client *client = NULL;
	if (strlen(response->branch) != BRANCH_LEN || strlen(response->method) >= METHOD_SIZE)
		return NULL;
	stpcpy(stpcpy(key, response->branch), response->method);
	HASH_FIND_STR(clients->table, key, client);
	return client;
}
// NOLINTEND

static void client_free(struct sip_client *client)
{
	event_free(client->timer);
	buf_free(&client->lines);
	buf_free(&client->sent);
	free(client->uri);
	free(client);
}

static void finish(struct sip_client *client, int status, const struct sip_message *response)
{
	leave(client);
	if (client->fn)
		client->fn(client->user, status, response);
	client_free(client);
}

static bool is_invite(const struct sip_client *client)
{
	return !strcmp(client->method, "INVITE");
}

static void add_strings(struct buf *out, const char *const *strings)
{
	for (; *strings; strings++)
		buf_add_string(out, *strings);
}

#define ADD(out, ...) add_strings(out, (const char *const[]){ __VA_ARGS__, NULL })

static void add_start(struct buf *out, const struct sip_client *client, const char *method)
{
	static const char *const transports[] = { "UDP ", "TCP ", "TLS " };
	const struct sip_link *sip = client->clients->sip;
	char digits[DECIMAL_SIZE];
	ADD(out, method, " ", client->uri, " SIP/2.0\r\nVia: SIP/2.0/",
	    transports[sip->link.conf->transport], sip->sent_by, ";rport;branch=");
	buf_add(out, bytes_of(client->key, BRANCH_LEN));
	ADD(out, "\r\nMax-Forwards: 70\r\nCSeq: ", decimal_format(digits, client->cseq), " ",
	    method, "\r\n");
}

static void add_credentials(struct buf *out, const struct sip_client *client)
{
	static const char *const names[] = { "Authorization", "Proxy-Authorization" };
	const struct link_conf *conf = client->clients->sip->link.conf;
	for (size_t i = 0; conf->username && i < ARRAY_SIZE(names); i++) {
		if (!client->clients->challenges[i].algorithm)
			continue;
		char cnonce[SIP_TOKEN_SIZE];
		struct sip_credentials credentials = { conf->username, conf->password,
						       client->method, client->uri,
						       sip_token(cnonce) };
		struct buf value = { 0 };
		sip_challenge_answer(&value, &client->clients->challenges[i], &credentials);
		sip_add_header(out, names[i], buf_bytes(&value));
		buf_free(&value);
	}
}

/* The CANCEL of an INVITE, or with the response's To the ACK of its refusal. */
static void add_sibling(struct buf *out, const struct sip_client *invite, const char *method,
			struct bytes to)
{
	size_t start = to.ptr ? invite->from_at : 0;
	add_start(out, invite, method);
	if (to.ptr)
		sip_add_header(out, "To", to);
	buf_add(out, bytes_of(invite->lines.ptr + start, invite->tail_at - start));
	struct bytes lines = buf_bytes(&invite->lines), name, value;
	while (mime_next_header(&lines, &name, &value))
		if (mime_equal(name, "Route"))
			sip_add_header(out, "Route", value);
	sip_add_body(out, NULL, bytes_of(NULL, 0));
}

static void arm(struct sip_client *client)
{
	int64_t left_ms = client->deadline_ms - clock_steady_ms();
	timer_start(client->timer,
		    client->interval_ms ? MIN(client->interval_ms, left_ms) : left_ms);
}

static void fail_soon(struct sip_client *client, int status)
{
	client->state = FAILED;
	client->failure = status;
	timer_start(client->timer, 0);
}

static int64_t response_timeout_ms(const struct sip_client *client)
{
	return client->clients->sip->link.conf->response_timeout_seconds * INT64_C(1000);
}

static void transmit(struct sip_client *client)
{
	struct sip_link *sip = client->clients->sip;
	client->state = CALLING;
	client->interval_ms = sip_is_reliable(sip) ? 0 : SIP_T1_MS;
	client->deadline_ms = clock_steady_ms() + MIN(SIP_TIMEOUT_MS, response_timeout_ms(client));
	if (!strcmp(client->method, "MESSAGE") && client->sent.len > SIP_PAGE_MAX)
		fail_soon(client, 513);
	else if (!sip_wire_send(sip->wire, buf_bytes(&client->sent)))
		fail_soon(client, 503);
	else
		arm(client);
}

static void compose(struct sip_client *client)
{
	char branch[BRANCH_LEN + 1] = MAGIC_COOKIE;
	sip_token(branch + strlen(MAGIC_COOKIE));
	enter(client, branch);
	client->sent.len = 0;
	buf_reserve(&client->sent, client->lines.len + 256);
	add_start(&client->sent, client, client->method);
	add_credentials(&client->sent, client);
	buf_add(&client->sent, buf_bytes(&client->lines));
}

static void on_timer(evutil_socket_t fd, short what, void *user);

static struct sip_client *client_new(struct sip_clients *clients, const char *method)
{
	struct sip_client *client = xcalloc(1, sizeof(*client));
	client->clients = clients;
	client->timer = timer_new(clients->sip->link.gateway->base, on_timer, client);
	bytes_to_string(client->method, sizeof(client->method), bytes_of_string(method));
	return client;
}

static void send_cancel(struct sip_client *invite)
{
	struct sip_client *cancel = client_new(invite->clients, "CANCEL");
	enter(cancel, invite->key);
	add_sibling(&cancel->sent, invite, "CANCEL", bytes_of(NULL, 0));
	transmit(cancel);
	invite->cancelled = true;
	invite->deadline_ms = clock_steady_ms() + MIN(SIP_TIMEOUT_MS, response_timeout_ms(invite));
	arm(invite);
}

static void on_timer(evutil_socket_t fd, short what, void *user)
{
	struct sip_client *client = user;
	if (client->state == FAILED) {
		finish(client, client->failure, NULL);
	} else if (client->interval_ms &&
		   clock_steady_ms() < client->deadline_ms - SIP_T1_MS / 10) {
		sip_wire_send(client->clients->sip->wire, buf_bytes(&client->sent));
		client->interval_ms *= 2;
		if (!is_invite(client))
			client->interval_ms = MIN(client->interval_ms, SIP_T2_MS);
		arm(client);
	} else if (client->state == PROCEEDING && is_invite(client) && !client->cancelled) {
		client->rang_out = true;
		send_cancel(client);
	} else {
		finish(client, 408, NULL);
	}
}

static struct sip_client *client_of(struct sip_link *sip, const struct sip_request *request)
{
	struct sip_client *client = client_new(sip->clients, request->method);
	struct buf *lines = &client->lines;
	char token[SIP_TOKEN_SIZE];
	client->uri = xstrdup(request->uri);
	client->cseq = request->cseq ? request->cseq : 1;
	client->in_dialog = request->to_tag && *request->to_tag;
	buf_reserve(lines, request->headers.len + request->body.len + 384);
	ADD(lines, "To: <", request->to ? request->to : request->uri,
	    client->in_dialog ? ">;tag=" : ">", client->in_dialog ? request->to_tag : "", "\r\n");
	client->from_at = lines->len;
	ADD(lines, "From: <", request->from ? request->from : sip->link.conf->identity,
	    ">;tag=", request->from_tag ? request->from_tag : sip_token(token), "\r\n");
	ADD(lines, "Call-ID: ", request->call_id ? request->call_id : sip_token(token), "\r\n");
	client->tail_at = lines->len;
	buf_add(lines, request->headers);
	sip_add_body(lines, request->content_type, request->body);
	compose(client);
	return client;
}

struct sip_client *sip_send(struct sip_link *sip, const struct sip_request *request,
			    sip_response_fn *fn, void *user)
{
	struct sip_client *client = client_of(sip, request);
	client->fn = fn;
	client->user = user;
	transmit(client);
	return client;
}

void sip_send_ack(struct sip_link *sip, const struct sip_request *request)
{
	struct sip_request ack = *request;
	ack.method = "ACK";
	struct sip_client *client = client_of(sip, &ack);
	sip_wire_send(sip->wire, buf_bytes(&client->sent));
	finish(client, 0, NULL);
}

void sip_forget(struct sip_client *client)
{
	if (client)
		client->fn = NULL;
}

void sip_cancel(struct sip_client *client)
{
	client->cancel_wanted = true;
	if (client->state == PROCEEDING && !client->cancelled)
		send_cancel(client);
}

static void take_provisional(struct sip_client *client, const struct sip_message *response)
{
	bool first = client->state == CALLING;
	client->state = PROCEEDING;
	if (!is_invite(client)) {
		client->interval_ms = client->interval_ms ? SIP_T2_MS : 0;
		return;
	}
	if (first) {
		client->interval_ms = 0;
		client->deadline_ms = clock_steady_ms() + response_timeout_ms(client);
		arm(client);
	}
	if (client->cancel_wanted)
		sip_cancel(client);
	if (client->fn)
		client->fn(client->user, response->status, response);
}

/* Returns the transaction that absorbs repeats of the refusal. Enter it once the key is free. */
static struct sip_client *acknowledge(struct sip_client *invite, const struct sip_message *response)
{
	struct sip_link *sip = invite->clients->sip;
	struct sip_client *rest = client_new(invite->clients, "INVITE");
	add_sibling(&rest->sent, invite, "ACK", sip_header(response, "To"));
	sip_wire_send(sip->wire, buf_bytes(&rest->sent));
	rest->state = COMPLETED;
	timer_start(rest->timer, sip_is_reliable(sip) ? 0 : SIP_TIMEOUT_MS);
	return rest;
}

/* The first answer may have been to an older nonce. After it, only `stale` earns another. */
static bool meet_challenge(struct sip_client *client, const struct sip_message *response)
{
	struct sip_challenge *kept = &client->clients->challenges[response->status == 407], fresh;
	if (!client->clients->sip->link.conf->username || !sip_challenge_read(&fresh, response))
		return false;
	if (!strcmp(fresh.nonce, kept->nonce))
		fresh.uses = kept->uses;
	*kept = fresh;
	return ++client->challenges <= (fresh.stale ? CHALLENGES_MAX : CHALLENGES_MAX - 1U);
}

static double preference_of(struct bytes contact)
{
	char q[8];
	bytes_to_string(q, sizeof(q), sip_parameter(contact, "q"));
	return *q ? strtod(q, NULL) : 1;
}

/* The request still goes through the core, so a redirect can never make us dial a stranger. */
static bool follow_redirect(struct sip_client *client, const struct sip_message *response)
{
	struct sip_values contacts = sip_values_of(response, "Contact");
	struct bytes contact, best = { 0 };
	struct sip_uri uri;
	while (sip_next_value(&contacts, &contact))
		if (!sip_uri_parse(&uri, sip_uri_of(contact), NULL) &&
		    !bytes_equal(sip_uri_of(contact), bytes_of_string(client->uri)) &&
		    (!best.ptr || preference_of(contact) > preference_of(best)))
			best = contact;
	if (!best.ptr || client->in_dialog || client->redirects++ == REDIRECTS_MAX)
		return false;
	best = sip_uri_of(best);
	free(client->uri);
	client->uri = xmemdup(best.ptr, best.len);
	client->challenges = 0;
	return true;
}

static bool should_repeat(struct sip_client *client, const struct sip_message *response)
{
	if (!client->uri || client->cancel_wanted || client->cancelled)
		return false;
	if (response->status == 401 || response->status == 407)
		return meet_challenge(client, response);
	return response->status >= 300 && response->status <= 302 &&
	       follow_redirect(client, response);
}

static void take_final(struct sip_client *client, const struct sip_message *response)
{
	bool refused_invite = is_invite(client) && response->status >= 300;
	struct sip_client *rest = refused_invite ? acknowledge(client, response) : NULL;
	if (should_repeat(client, response)) {
		leave(client);
		client->cseq++;
		compose(client);
		transmit(client);
	} else if (client->rang_out && refused_invite) {
		finish(client, 408, NULL);
	} else {
		finish(client, response->status, response);
	}
	if (rest)
		enter(rest, response->branch);
}

bool sip_clients_take(struct sip_clients *clients, const struct sip_message *response)
{
	struct sip_client *client = find(clients, response);
	if (!client || (client->state == COMPLETED && response->status < 300))
		return false;
	if (client->state == COMPLETED)
		sip_wire_send(clients->sip->wire, buf_bytes(&client->sent));
	else if (response->status < 200)
		take_provisional(client, response);
	else
		take_final(client, response);
	return true;
}

struct sip_clients *sip_clients_new(struct sip_link *sip)
{
	struct sip_clients *clients = xcalloc(1, sizeof(*clients));
	clients->sip = sip;
	return clients;
}

unsigned sip_clients_count(const struct sip_clients *clients)
{
	return HASH_COUNT(clients->table);
}

// NOLINTBEGIN(clang-analyzer-unix.Malloc): finish() takes each out of the table
void sip_clients_abort(struct sip_clients *clients)
{
	for (uint64_t last = clients->serial; clients->table && clients->table->serial <= last;)
		finish(clients->table, 503, NULL);
}

void sip_clients_free(struct sip_clients *clients)
{
	while (clients->table) {
		sip_forget(clients->table);
		finish(clients->table, 503, NULL);
	}
	free(clients);
}
// NOLINTEND(clang-analyzer-unix.Malloc)
