/* Server transactions. */
#include "gw/link/sip/server.h"

#include <strings.h>
#include <uthash.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/link/sip/wire.h"
#include "gw/net/datagram.h"
#include "gw/net/timer.h"
#include "protocols/sip/uri.h"

enum {
	UNANSWERED_MAX = 1024,
	KEPT_BYTES_MAX = 32 << 20, /* of answers for repeated requests; the oldest go first */
	DEFAULT_PORT = 5060,
};

struct sip_servers {
	struct sip_link *sip;
	struct sip_server *table;
	TAILQ_HEAD(, sip_server) answered;
	unsigned unanswered;
	size_t kept_bytes;
};

struct sip_server {
	struct sip_servers *servers;
	struct buf key;
	UT_hash_handle hh;
	struct sip_message request;
	struct sip_source source;

	/* Once it is answered. */
	struct buf answer;
	TAILQ_ENTRY(sip_server) entry;
	struct event *timer;
	int interval_ms; /* while an ACK is awaited; else 0 */
	int64_t deadline_ms;
};

/* An ACK of a 2xx has a branch of its own, so an INVITE goes by what all its followers share. */
static void write_key(struct buf *key, const struct sip_message *request, bool of_invite)
{
	buf_printf(key, "%u %s %s", request->cseq, request->call_id, request->from_tag);
	if (!of_invite)
		buf_printf(key, " %s %s %s", request->method, request->branch, request->via_host);
}

// NOLINTBEGIN: the analyzer cannot follow uthash's macros
static struct sip_server *find(struct sip_servers *servers, const struct sip_message *request,
			       bool of_invite)
{
	struct sip_server *server = NULL;
	struct buf key = { 0 };
	write_key(&key, request, of_invite);
	HASH_FIND(hh, servers->table, key.ptr, key.len, server);
	buf_free(&key);
	return server;
}

static void enter(struct sip_server *server)
{
	HASH_ADD_KEYPTR(hh, server->servers->table, server->key.ptr, server->key.len, server);
}

static size_t size_of(const struct sip_server *server)
{
	return sizeof(*server) + server->key.size + server->answer.size;
}

static void server_free(struct sip_server *server)
{
	struct sip_servers *servers = server->servers;
	HASH_DEL(servers->table, server);
	if (server->timer) {
		TAILQ_REMOVE(&servers->answered, server, entry);
		servers->kept_bytes -= size_of(server);
		event_free(server->timer);
	}
	sip_message_free(&server->request);
	buf_free(&server->key);
	buf_free(&server->answer);
	free(server);
}

static void make_room(struct sip_servers *servers)
{
	while (servers->kept_bytes > KEPT_BYTES_MAX)
		server_free(TAILQ_FIRST(&servers->answered));
}

void sip_servers_free(struct sip_servers *servers)
{
	while (servers->table)
		server_free(servers->table);
	free(servers);
}
// NOLINTEND

/* Encodes a response, and points the source at where that goes (RFC 3261, 18.2.2). */
static void encode(struct buf *out, const struct sip_message *request, struct sip_source *source,
		   struct sip_reply reply)
{
	char tag[SIP_TOKEN_SIZE], ip[INET6_ADDRSTRLEN];
	if (!reply.to_tag)
		reply.to_tag = sip_token(tag);
	datagram_host(&source->address, ip);
	sip_reply_encode(out, request, &reply, ip, address_port(&source->address));
	if (!request->via_rport && *request->via_host)
		source->address.v4.sin_port =
			htons(request->via_port ? request->via_port : DEFAULT_PORT);
}

static void send_answer(const struct sip_server *server)
{
	sip_wire_reply(server->servers->sip->wire, &server->source, buf_bytes(&server->answer));
}

static void arm(struct sip_server *server)
{
	int64_t left_ms = server->deadline_ms - clock_steady_ms();
	timer_start(server->timer,
		    server->interval_ms ? MIN(server->interval_ms, left_ms) : left_ms);
}

static void on_timer(evutil_socket_t fd, short what, void *user)
{
	struct sip_server *server = user;
	if (clock_steady_ms() >= server->deadline_ms - SIP_T1_MS / 10) {
		server_free(server);
		return;
	}
	if (server->interval_ms)
		send_answer(server);
	server->interval_ms = MIN(2 * server->interval_ms, SIP_T2_MS);
	arm(server);
}

void sip_respond(struct sip_server *server, const struct sip_reply *reply)
{
	struct sip_servers *servers = server->servers;
	bool by_udp = !server->source.connection, invite = sip_is(&server->request, "INVITE");
	encode(&server->answer, &server->request, &server->source, *reply);
	send_answer(server);
	sip_message_free(&server->request);
	make_room(servers);
	servers->unanswered--;
	servers->kept_bytes += size_of(server);
	TAILQ_INSERT_TAIL(&servers->answered, server, entry);
	server->timer = timer_new(servers->sip->link.gateway->base, on_timer, server);
	server->interval_ms = invite && (by_udp || reply->status < 300) ? SIP_T1_MS : 0;
	server->deadline_ms = clock_steady_ms() + (by_udp || invite ? SIP_TIMEOUT_MS : 0);
	arm(server);
}

static struct sip_reply refusal(struct buf *headers, int status, const char *cause)
{
	buf_add_string(headers, "Warning: 399 ismg \"");
	for (; *cause; cause++)
		buf_add_u8(headers, *cause < ' ' || *cause > '~' || strchr("\"\\", *cause)
					    ? '\''
					    : (uint8_t)*cause);
	buf_add_string(headers, status == 503 ? "\"\r\nRetry-After: 1\r\n" : "\"\r\n");
	return (struct sip_reply){ .status = status, .headers = buf_bytes(headers) };
}

void sip_refuse(struct sip_server *server, int status, const char *cause)
{
	struct buf headers = { 0 };
	struct sip_reply reply = refusal(&headers, status, cause);
	sip_respond(server, &reply);
	buf_free(&headers);
}

static void answer_stateless(struct sip_link *sip, const struct sip_message *request,
			     struct sip_source source, struct sip_reply reply)
{
	struct buf answer = { 0 };
	encode(&answer, request, &source, reply);
	sip_wire_reply(sip->wire, &source, buf_bytes(&answer));
	buf_free(&answer);
}

void sip_refuse_stateless(struct sip_link *sip, const struct sip_message *request,
			  const struct sip_source *source, int status, const char *cause)
{
	struct bytes cseq = sip_header(request, "CSeq");
	bool is_ack = cseq.len >= 3 && !memcmp(cseq.ptr + cseq.len - 3, "ACK", 3);
	if (request->status || is_ack || !sip_header(request, "Via").len)
		return;
	struct buf headers = { 0 };
	answer_stateless(sip, request, *source, refusal(&headers, status, cause));
	buf_free(&headers);
}

static bool is_in_domain(const char *host, const char *domain)
{
	size_t len = strlen(host), domain_len = strlen(domain);
	return len >= domain_len && !strcasecmp(host + len - domain_len, domain) &&
	       (len == domain_len || host[len - domain_len - 1] == '.');
}

struct bytes sip_asserted_identity(const struct sip_link *sip, const struct sip_message *request)
{
	const struct string_list *domains = &sip->link.conf->trusted_domains;
	struct sip_values values = sip_values_of(request, "P-Asserted-Identity");
	struct bytes value;
	while (sip_next_value(&values, &value)) {
		struct sip_uri uri;
		if (sip_uri_parse(&uri, sip_uri_of(value), NULL))
			continue;
		bool trusted = !domains->count;
		for (size_t i = 0; i < domains->count; i++)
			trusted |= is_in_domain(uri.host, domains->items[i]);
		if (trusted)
			return sip_uri_of(value);
	}
	return bytes_of(NULL, 0);
}

const struct sip_message *sip_server_request(const struct sip_server *server)
{
	return &server->request;
}

/* An INVITE is answered at once or very soon, so a CANCEL always comes too late for it (9.2). */
static void take_follower(struct sip_servers *servers, const struct sip_message *request,
			  const struct sip_source *source)
{
	struct sip_server *invite = find(servers, request, true);
	if (sip_is(request, "CANCEL"))
		answer_stateless(servers->sip, request, *source,
				 (struct sip_reply){ .status = invite ? 200 : 481 });
	else if (invite)
		invite->interval_ms = 0;
}

struct sip_server *sip_servers_take(struct sip_servers *servers, struct sip_message *request,
				    const struct sip_source *source)
{
	if (sip_is(request, "ACK") || sip_is(request, "CANCEL")) {
		take_follower(servers, request, source);
		return NULL;
	}
	struct sip_server *server = find(servers, request, sip_is(request, "INVITE"));
	if (server) {
		if (server->timer)
			send_answer(server);
		return NULL;
	}
	if (servers->unanswered == UNANSWERED_MAX) {
		sip_refuse_stateless(servers->sip, request, source, 503,
				     "too many requests at once");
		return NULL;
	}
	server = xmalloc(sizeof(*server));
	*server = (struct sip_server){ .servers = servers, .request = *request, .source = *source };
	*request = (struct sip_message){ 0 };
	write_key(&server->key, &server->request, sip_is(&server->request, "INVITE"));
	enter(server);
	servers->unanswered++;
	return server;
}

struct sip_servers *sip_servers_new(struct sip_link *sip)
{
	struct sip_servers *servers = xcalloc(1, sizeof(*servers));
	servers->sip = sip;
	TAILQ_INIT(&servers->answered);
	return servers;
}

unsigned sip_servers_unanswered(const struct sip_servers *servers)
{
	return servers->unanswered;
}
