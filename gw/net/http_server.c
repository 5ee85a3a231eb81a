/*
 * HTTP connections: http-parser on our own stream, which makes two system calls for each
 * request where evhttp makes seven. A connection has one request at a time; pipelined ones wait.
 */
#include "gw/net/http_server.h"

#include <http_parser.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "base/log.h"
#include "gw/net/door.h"
#include "gw/net/http_exchange.h"
#include "gw/net/http_reply.h"
#include "gw/net/listener.h"
#include "gw/net/stream.h"

enum {
	MAX_HEAD_BYTES = 64 * 1024,
	SMALL_REQUEST_BYTES = 4096,
	HELD_LIMIT_BYTES = 64 * 1024 * 1024, /* of all requests that are larger than that */
	LARGE_LIMIT_BYTES =
		96 * 1024 * 1024, /* of all bodies past max_body_bytes, apart from that */
	LARGE_BYTES_PER_MS = 128, /* their request time-out grows by this rate */
	STALL_MS = 60000,
};

enum phase {
	PHASE_IDLE,
	PHASE_TARGET,
	PHASE_NAME,
	PHASE_VALUE,
	PHASE_BODY,
	PHASE_PUT_OFF,
	PHASE_HANDLING,
};

struct http_conn {
	TAILQ_ENTRY(http_conn) link;
	struct http_server *server;
	struct stream *stream;
	struct http_parser parser;
	struct http_exchange *exchange; /* NULL in PHASE_IDLE */
	enum phase phase;
	size_t held_bytes;
	size_t body_limit;
	size_t large_bytes; /* set aside for its body */
	int refusal;	    /* the status with which a parser callback stopped */
	bool admitting;	    /* its body is large, and not yet allowed */
	bool keep_alive;
	bool login_waited; /* the request has served the firewall's delay */
};

struct http_server {
	struct event_base *base;
	struct http_server_options options;
	struct listener *listener; /* if it has one of its own */
	bool draining;
	struct address address;
	TAILQ_HEAD(, http_conn) conns; /* the least recently used first */
	unsigned conn_count;
	size_t held_bytes;
	size_t large_bytes;
	struct http_table *tables;
	size_t table_count;
};

static int stop(struct http_conn *conn, int status)
{
	conn->refusal = status;
	return -1;
}

/* Small requests always fit, so that a crowd of large ones cannot shut everybody out. */
static int hold(struct http_conn *conn, struct buf *buf, const char *data, size_t len)
{
	struct http_server *server = conn->server;
	conn->held_bytes += len;
	server->held_bytes += len;
	if (conn->held_bytes > SMALL_REQUEST_BYTES &&
	    server->held_bytes > HELD_LIMIT_BYTES + server->options.max_body_bytes)
		return stop(conn, 503);
	buf_add(buf, bytes_of(data, len));
	return 0;
}

static void end_string(struct buf *head)
{
	while (head->len && (head->ptr[head->len - 1] == ' ' || head->ptr[head->len - 1] == '\t'))
		head->len--;
	buf_add_u8(head, '\0');
}

static int add_to_head(struct http_parser *parser, enum phase phase, const char *data, size_t len)
{
	struct http_conn *conn = parser->data;
	struct http_exchange *exchange = conn->exchange;
	if (conn->phase == PHASE_BODY)
		return 0; /* a trailer */
	if (conn->phase != phase)
		end_string(&exchange->head);
	conn->phase = phase;
	if (exchange->head.len + len > MAX_HEAD_BYTES)
		return stop(conn, phase == PHASE_TARGET ? 414 : 431);
	if (memchr(data, '\0', len))
		return stop(conn, 400);
	/* "Content-Length : 5" is read differently by different servers (RFC 9112, 5.1). */
	if (phase == PHASE_NAME && memchr(data, ' ', len))
		return stop(conn, 400);
	return hold(conn, &exchange->head, data, len);
}

static int on_target(struct http_parser *parser, const char *data, size_t len)
{
	return add_to_head(parser, PHASE_TARGET, data, len);
}

static int on_name(struct http_parser *parser, const char *data, size_t len)
{
	return add_to_head(parser, PHASE_NAME, data, len);
}

static int on_value(struct http_parser *parser, const char *data, size_t len)
{
	return add_to_head(parser, PHASE_VALUE, data, len);
}

static void split_target(struct http_exchange *exchange)
{
	char *path = (char *)exchange->head.ptr;
	exchange->headers_at = strlen(path) + 1;
	char *query = strchr(path, '?');
	if (query) {
		*query++ = '\0';
		exchange->request.query = bytes_of_string(query);
	}
	const char *authority = *path == '/' ? NULL : strstr(path, "://");
	exchange->request.path = authority ? strchrnul(authority + 3, '/') : path;
}

static enum http_verb verb_of(unsigned method)
{
	static const enum http_verb verbs[] = {
		[HTTP_GET] = VERB_GET, [HTTP_HEAD] = VERB_GET,	  [HTTP_POST] = VERB_POST,
		[HTTP_PUT] = VERB_PUT, [HTTP_PATCH] = VERB_PATCH, [HTTP_DELETE] = VERB_DELETE,
	};
	return method < ARRAY_SIZE(verbs) ? verbs[method] : 0;
}

/* The parser rests until admit_large_body() has decided. */
static int ask_for_large_body(struct http_conn *conn)
{
	conn->admitting = true;
	http_parser_pause(&conn->parser, 1);
	return 0;
}

static void invite_body(struct http_conn *conn)
{
	const char *expect = http_header(&conn->exchange->request, "Expect");
	if (expect && !strcasecmp(expect, "100-continue") && conn->parser.http_minor)
		buf_add_string(stream_output(conn->stream), "HTTP/1.1 100 Continue\r\n\r\n");
}

static int on_head(struct http_parser *parser)
{
	struct http_conn *conn = parser->data;
	struct http_request *request = &conn->exchange->request;
	end_string(&conn->exchange->head);
	if (conn->phase == PHASE_NAME)
		return stop(conn, 400);
	conn->phase = PHASE_BODY;
	split_target(conn->exchange);
	request->verb = verb_of(parser->method);
	request->head = parser->method == HTTP_HEAD;
	/* Java's and curl's offers of HTTP/2 are declined by answering as usual. */
	parser->upgrade = 0;

	if (parser->flags & F_CONTENTLENGTH && parser->content_length > conn->body_limit)
		return ask_for_large_body(conn);
	invite_body(conn);
	return 0;
}

static int on_body(struct http_parser *parser, const char *data, size_t len)
{
	struct http_conn *conn = parser->data;
	struct buf *body = &conn->exchange->body;
	if (!conn->large_bytes) {
		int err = hold(conn, body, data, len);
		return err || body->len <= conn->body_limit ? err : ask_for_large_body(conn);
	}
	if (body->len + len > conn->body_limit)
		return stop(conn, 413);
	buf_add(body, bytes_of(data, len));
	return 0;
}

static int on_complete(struct http_parser *parser)
{
	struct http_conn *conn = parser->data;
	conn->keep_alive = http_should_keep_alive(parser);
	conn->phase = PHASE_HANDLING;
	http_parser_pause(parser, 1);
	return 0;
}

static const struct http_parser_settings parser_settings = {
	.on_url = on_target,
	.on_header_field = on_name,
	.on_header_value = on_value,
	.on_headers_complete = on_head,
	.on_body = on_body,
	.on_message_complete = on_complete,
};

static void begin_request(struct http_conn *conn)
{
	const struct transport *transport = stream_transport(conn->stream);
	struct http_exchange *exchange = xmalloc(sizeof(*exchange));
	*exchange = (struct http_exchange){
		.request = { .peer = &exchange->peer, .secure = transport->tls },
		.conn = conn,
		.peer = transport->peer,
	};
	buf_reserve(&exchange->head, 512);
	conn->exchange = exchange;
	conn->phase = PHASE_TARGET;
	conn->body_limit = conn->server->options.max_body_bytes;
	conn->keep_alive = conn->login_waited = conn->admitting = false;
	http_parser_init(&conn->parser, HTTP_REQUEST);
	conn->parser.data = conn;
}

static void handle(struct http_conn *conn)
{
	struct http_server *server = conn->server;
	struct http_exchange *exchange = conn->exchange;
	struct http_request *request = &exchange->request;
	request->body =
		bytes_of(exchange->body.len ? buf_string(&exchange->body) : "", exchange->body.len);
	/* A request that is put off may come here thousands of times. */
	http_exchange_free_scraps(exchange);
	conn->phase = PHASE_HANDLING;
	stream_pause(conn->stream);
	stream_set_deadline(conn->stream, 0);

	const struct http_table *table =
		http_find_route(request, server->tables, server->table_count);
	if (!table)
		return;
	if (!server->options.guard || server->options.guard(request, server->options.user))
		request->route->handle(request, table->user);
}

static int timeout_ms(const struct http_conn *conn)
{
	return conn->server->options.request_timeout_ms +
	       (int)(conn->large_bytes / LARGE_BYTES_PER_MS);
}

static void refuse_body(struct http_conn *conn)
{
	const struct http_server_options *options = &conn->server->options;
	struct http_request *request = &conn->exchange->request;
	struct why why;
	why_set(&why, 0, "the body is longer than %zu bytes", conn->body_limit);
	if (!options->refuse_body || !options->refuse_body(request, why.text, options->user))
		http_reply_problem(request, 413, "%s", why.text);
}

/* Answers a request that cannot be read to its end. The connection closes. */
static void refuse(struct http_conn *conn, int status)
{
	struct http_request *request = &conn->exchange->request;
	stream_linger(conn->stream);
	if (status == 408)
		http_reply_problem(request, status, "the request did not arrive whole in %d ms",
				   timeout_ms(conn));
	else if (status == 413)
		refuse_body(conn);
	else if (status == 414 || status == 431)
		http_reply_problem(request, status, "the URL and headers are longer than %d bytes",
				   MAX_HEAD_BYTES);
	else if (status == 503)
		http_reply_problem(request, status, "too many large requests at once; try again");
	else
		http_reply_problem(
			request, 400, "this is not valid HTTP/1.1: %s",
			status ? "invalid character in a header"
			       : http_errno_description(HTTP_PARSER_ERRNO(&conn->parser)));
}

/* Large bodies have a store of their own, so that they never crowd out other requests. */
static void admit_large_body(struct http_conn *conn)
{
	struct http_server *server = conn->server;
	const struct http_server_options *options = &server->options;
	struct buf *body = &conn->exchange->body;
	conn->phase = PHASE_BODY;
	stream_pause(conn->stream);
	if (options->large_body_guard &&
	    !options->large_body_guard(&conn->exchange->request, options->user,
				       &conn->body_limit)) {
		stream_linger(conn->stream);
		return;
	}
	bool known = conn->parser.flags & F_CONTENTLENGTH;
	uint64_t len = known ? conn->parser.content_length : MAX(conn->body_limit, body->len);
	if (len > conn->body_limit || server->large_bytes + len > LARGE_LIMIT_BYTES) {
		refuse(conn, len > conn->body_limit ? 413 : 503);
		return;
	}
	server->large_bytes += conn->large_bytes = len;
	buf_reserve(body, len - body->len + 1);
	if (known)
		invite_body(conn);
	conn->admitting = false;
	http_parser_pause(&conn->parser, 0);
	stream_set_deadline(conn->stream, timeout_ms(conn));
	stream_resume(conn->stream);
}

static size_t on_input(void *user, struct bytes data)
{
	struct http_conn *conn = user;
	bool first = conn->phase == PHASE_IDLE;
	if (first && (*data.ptr == '\r' || *data.ptr == '\n'))
		return 1;
	if (first)
		begin_request(conn);
	size_t used = http_parser_execute(&conn->parser, &parser_settings, (const char *)data.ptr,
					  data.len);
	if (conn->phase == PHASE_HANDLING)
		handle(conn);
	else if (conn->admitting)
		admit_large_body(conn);
	else if (HTTP_PARSER_ERRNO(&conn->parser) != HPE_OK)
		refuse(conn, conn->refusal);
	else if (first)
		stream_set_deadline(conn->stream, timeout_ms(conn));
	return used;
}

static void on_eof(void *user)
{
	struct http_conn *conn = user;
	stream_close(conn->stream, "closed by the client");
}

static void on_deadline(void *user)
{
	struct http_conn *conn = user;
	if (conn->phase == PHASE_IDLE)
		stream_close(conn->stream, "idle");
	else if (conn->phase != PHASE_PUT_OFF)
		refuse(conn, 408);
	else if (stream_peer_has_left(conn->stream))
		stream_close(conn->stream, "closed by the client");
	else if (conn->admitting)
		admit_large_body(conn);
	else
		handle(conn);
}

static void release_request(struct http_conn *conn)
{
	conn->server->held_bytes -= conn->held_bytes;
	conn->server->large_bytes -= conn->large_bytes;
	conn->held_bytes = conn->large_bytes = 0;
	conn->exchange = NULL;
	conn->phase = PHASE_IDLE;
}

static void drop(struct http_conn *conn)
{
	if (conn->phase == PHASE_HANDLING)
		conn->exchange->conn = NULL;
	else if (conn->exchange)
		http_exchange_free(conn->exchange);
	release_request(conn);
	TAILQ_REMOVE(&conn->server->conns, conn, link);
	conn->server->conn_count--;
	stream_free(conn->stream);
	free(conn);
}

static void on_closed(void *user, const char *reason)
{
	drop(user);
}

static const struct stream_ops stream_ops = {
	.input = on_input,
	.eof = on_eof,
	.deadline = on_deadline,
	.closed = on_closed,
};

struct buf *http_exchange_output(struct http_exchange *exchange, const char **connection_header)
{
	struct http_conn *conn = exchange->conn;
	if (!conn)
		return NULL;
	if (conn->server->draining)
		conn->keep_alive = false;
	if (!conn->keep_alive)
		*connection_header = "Connection: close\r\n";
	else
		*connection_header = conn->parser.http_minor ? "" : "Connection: keep-alive\r\n";
	return stream_output(conn->stream);
}

void http_exchange_end(struct http_exchange *exchange)
{
	struct http_conn *conn = exchange->conn;
	bool cut_short = exchange->cut_short;
	http_exchange_free(exchange);
	if (!conn)
		return;
	release_request(conn);
	if (!conn->keep_alive || cut_short) {
		stream_close(conn->stream, "answered");
		return;
	}
	struct http_server *server = conn->server;
	TAILQ_REMOVE(&server->conns, conn, link);
	TAILQ_INSERT_TAIL(&server->conns, conn, link);
	stream_set_deadline(conn->stream, server->options.idle_timeout_ms);
	stream_resume(conn->stream);
}

void http_put_off(struct http_request *request, int delay_ms)
{
	struct http_exchange *exchange = http_exchange_of(request);
	request->waited_ms += delay_ms;
	request->context = NULL;
	exchange->reply_headers.len = 0;
	exchange->conn->phase = PHASE_PUT_OFF;
	stream_set_deadline(exchange->conn->stream, MAX(delay_ms, 1));
}

bool http_login_must_wait(struct http_request *request, struct bytes name)
{
	struct http_conn *conn = http_exchange_of(request)->conn;
	if (!conn || conn->login_waited)
		return false;
	int delay_ms = pass_login_delay_ms(stream_transport(conn->stream)->pass, name);
	conn->login_waited = delay_ms;
	if (delay_ms)
		http_put_off(request, delay_ms);
	return delay_ms;
}

void http_note_login(struct http_request *request, struct bytes name, enum login_outcome outcome)
{
	struct http_conn *conn = http_exchange_of(request)->conn;
	if (conn)
		pass_note_login(stream_transport(conn->stream)->pass, name, outcome);
}

static bool make_room(struct http_server *server)
{
	log_warn("an HTTP server is at its limit of %u connections",
		 server->options.max_connections);
	struct http_conn *conn;
	TAILQ_FOREACH(conn, &server->conns, link) {
		if (conn->phase != PHASE_HANDLING) {
			drop(conn);
			return true;
		}
	}
	return false;
}

void http_server_adopt(struct http_server *server, struct transport transport)
{
	if (server->conn_count >= server->options.max_connections && !make_room(server)) {
		transport_close(&transport);
		return;
	}
	struct http_conn *conn = xmalloc(sizeof(*conn));
	*conn = (struct http_conn){ .server = server };
	struct stream_limits limits = { STALL_MS, STALL_MS, STALL_MS };
	conn->stream = stream_new(server->base, transport, &stream_ops, limits, conn);
	stream_set_deadline(conn->stream, server->options.idle_timeout_ms);
	TAILQ_INSERT_TAIL(&server->conns, conn, link);
	server->conn_count++;
}

static void on_accepted(void *server, int fd, const struct address *peer)
{
	http_server_adopt(server, (struct transport){ .fd = fd, .peer = *peer });
}

static struct http_server_options with_defaults(struct http_server_options options)
{
	if (!options.max_body_bytes)
		options.max_body_bytes = (size_t)1024 * 1024;
	if (!options.max_connections)
		options.max_connections = 4096;
	if (!options.request_timeout_ms)
		options.request_timeout_ms = 30000;
	if (!options.idle_timeout_ms)
		options.idle_timeout_ms = 120000;
	return options;
}

int http_server_new(struct http_server **out, struct event_base *base,
		    const struct http_server_options *options, struct why *why)
{
	struct http_server *server = xmalloc(sizeof(*server));
	*server = (struct http_server){ .base = base, .options = with_defaults(*options) };
	TAILQ_INIT(&server->conns);
	int err = 0;
	if (options->address)
		err = listener_new(&server->listener, base, options->address, on_accepted, server,
				   why);
	if (err) {
		free(server);
		return err;
	}
	if (server->listener)
		server->address = *listener_address(server->listener);
	*out = server;
	return 0;
}

void http_server_free(struct http_server *server)
{
	if (!server)
		return;
	for (struct http_conn *conn = TAILQ_FIRST(&server->conns), *next; conn; conn = next) {
		next = TAILQ_NEXT(conn, link);
		drop(conn);
	}
	listener_free(server->listener);
	free(server->tables);
	free(server);
}

void http_server_route(struct http_server *server, const struct http_route *routes, size_t count,
		       void *user)
{
	server->tables =
		xrealloc(server->tables, (server->table_count + 1) * sizeof(*server->tables));
	server->tables[server->table_count++] = (struct http_table){ routes, count, user };
}

void http_server_drain(struct http_server *server)
{
	listener_free(server->listener);
	server->listener = NULL;
	server->draining = true;
	struct http_conn *conn;
	TAILQ_FOREACH(conn, &server->conns, link) {
		if (conn->phase == PHASE_PUT_OFF)
			http_reply_problem(&conn->exchange->request, 503, "the server is stopping");
		else if (conn->phase != PHASE_HANDLING)
			stream_close(conn->stream, "shutting down");
	}
}

unsigned http_server_connections(const struct http_server *server)
{
	return server->conn_count;
}

const struct address *http_server_address(const struct http_server *server)
{
	return &server->address;
}
