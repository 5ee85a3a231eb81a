/* The load generator's HTTP transport. */
#include "tests/bench/keepalive.h"

#include <errno.h>
#include <event2/event.h>
#include <http_parser.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/base64.h"
#include "base/decimal.h"
#include "gw/net/dial.h"
#include "gw/net/http_server.h"
#include "mgmt/client/web.h"

struct keepalive {
	struct client client;
	struct dial *dial;
	struct event *readable;
	struct http_server *callbacks;
	http_parser parser;
	struct buf headers, out, body;
	struct web_request request;
	uint32_t tag;
	char id[CLIENT_ID_SIZE];
	bool complete;
};

static struct keepalive *keepalive_of(struct client *client)
{
	return CONTAINER_OF(client, struct keepalive, client);
}

static int on_body(http_parser *parser, const char *data, size_t len)
{
	struct keepalive *self = parser->data;
	buf_add(&self->body, bytes_of(data, len));
	return 0;
}

static int on_complete(http_parser *parser)
{
	struct keepalive *self = parser->data;
	self->complete = true;
	return 0;
}

static void on_readable(evutil_socket_t fd, short what, void *user)
{
	static const http_parser_settings settings = { .on_body = on_body,
						       .on_message_complete = on_complete };
	struct keepalive *self = user;
	char data[4096];
	ssize_t len = recv(fd, data, sizeof(data), 0);
	if (len < 0 && errno == EAGAIN)
		return;
	if (len <= 0 ||
	    http_parser_execute(&self->parser, &settings, data, (size_t)len) != (size_t)len) {
		event_del(self->readable);
		client_closed(&self->client, "the HTTP connection was closed or broken");
		return;
	}
	if (!self->complete)
		return;
	struct web_reply reply = { (int)self->parser.status_code, buf_bytes(&self->body) };
	self->complete = false;
	self->body.len = 0;
	struct web_result result;
	web_answer(&self->client, self->tag, self->id, reply, &result);
	buf_free(&result.ids);
}

static void on_dialled(void *user, const struct transport *transport, const char *error)
{
	struct keepalive *self = user;
	self->dial = NULL;
	if (!transport) {
		client_closed(&self->client, error);
		return;
	}
	self->readable = event_new(self->client.base, transport->fd, EV_READ | EV_PERSIST,
				   on_readable, self);
	event_add(self->readable, NULL);
	client_become_ready(&self->client);
}

static int start(struct client *client, struct why *why)
{
	struct keepalive *self = keepalive_of(client);
	const struct client_options *options = &client->options;
	client->options.window = 1;
	http_parser_init(&self->parser, HTTP_RESPONSE);
	self->parser.data = self;

	buf_printf(&self->out, "%s:%s", options->account, options->secret);
	buf_printf(&self->headers, " HTTP/1.1\r\nHost: %s\r\nAuthorization: Basic ",
		   options->address);
	base64_encode(&self->headers, buf_bytes(&self->out));
	self->dial = dial_transport(client->base, options->address, NULL, options->timeout_ms,
				    on_dialled, self);
	return options->listen ? sendsms_listen(&self->callbacks, client, why) : 0;
}

static int submit(struct client *client, const struct client_message *message, uint32_t tag,
		  struct why *why)
{
	struct keepalive *self = keepalive_of(client);
	const struct web_dialect *dialect = client->protocol->dialect;
	struct web_request *request = &self->request;
	struct buf *out = &self->out;
	out->len = request->target.len = request->body.len = 0;
	self->tag = tag;
	web_new_id(self->id);
	int err = dialect->submit(request, &client->options, message, self->id, why);
	if (err)
		return err;

	buf_add_string(out, request->content_type ? "POST " : "GET ");
	buf_add(out, buf_bytes(&request->target));
	buf_add(out, buf_bytes(&self->headers));
	if (request->content_type) {
		char digits[DECIMAL_SIZE];
		buf_add_string(out, "\r\nContent-Type: ");
		buf_add_string(out, request->content_type);
		buf_add_string(out, "\r\nContent-Length: ");
		buf_add_string(out, decimal_format(digits, request->body.len));
	}
	buf_add_string(out, "\r\n\r\n");
	buf_add(out, buf_bytes(&request->body));
	/* The socket is idle, so it takes a request of this size whole. */
	if (send(event_get_fd(self->readable), out->ptr, out->len, 0) != (ssize_t)out->len)
		return why_set(why, -EIO, "cannot write a request");
	return 0;
}

static void finish(struct client *client)
{
	client_closed(client, "finished");
}

static void release(struct client *client)
{
	struct keepalive *self = keepalive_of(client);
	dial_cancel(self->dial);
	if (self->readable) {
		int fd = event_get_fd(self->readable);
		event_free(self->readable);
		close(fd);
	}
	http_server_free(self->callbacks);
	struct buf *buffers[] = { &self->headers, &self->out, &self->body, &self->request.target,
				  &self->request.body };
	for (size_t i = 0; i < ARRAY_SIZE(buffers); i++)
		buf_free(buffers[i]);
}

const struct client_transport keepalive_transport = {
	sizeof(struct keepalive), start, submit, finish, release,
};
