/* A client over HTTP. It learns of outcomes by asking, unless its protocol calls back. */
#include "mgmt/client/web.h"

#include <errno.h>
#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/net/http_client.h"
#include "gw/net/http_reply.h"
#include "gw/net/url.h"

enum {
	TICK_MS = 100,
	LONGEST_PAUSE_MS = 5000, /* between two queries about one message */
	MAX_QUERIES = 8,
};

/* A submit under way, or an accepted message whose state is not yet final. */
struct call {
	TAILQ_ENTRY(call) link;
	struct web_client *web;
	uint32_t tag;
	bool wants_state;
	int pause_ms;
	int64_t due_ms;
	char id[CLIENT_ID_SIZE];
};

TAILQ_HEAD(calls, call);

struct web_client {
	struct client client;
	const struct web_dialect *dialect;
	struct buf base_url;
	struct http_client *http;
	struct http_server *callbacks;
	struct event *tick;
	struct calls active, waiting;
	unsigned queries;
	bool started, finishing, closed;
};

static struct web_client *web_of(struct client *client)
{
	return CONTAINER_OF(client, struct web_client, client);
}

void web_new_id(char out[CLIENT_ID_SIZE])
{
	static uint32_t run[2], count;
	if (!count) {
		run[0] = client_nonce();
		run[1] = client_nonce();
	}
	snprintf(out, CLIENT_ID_SIZE, "%08x%08x-%u", run[0], run[1], ++count);
}

void web_answer(struct client *client, uint32_t tag, const char *id, struct web_reply reply,
		struct web_result *result)
{
	const struct web_dialect *dialect = client->protocol->dialect;
	*result = (struct web_result){ .verdict = CLIENT_ACCEPTED };
	if (reply.status / 100 != 2) {
		bool busy = reply.status == 429 || reply.status == 503;
		result->verdict = busy ? CLIENT_BUSY : CLIENT_REFUSED;
		why_set(&result->reason, 0, "HTTP %d %s", reply.status,
			http_status_text(reply.status));
	}
	dialect->answer(result, reply);
	if (result->verdict == CLIENT_ACCEPTED && !result->ids.len)
		buf_add(&result->ids, bytes_of(id, strlen(id) + 1));

	struct client_answer answer = { .verdict = result->verdict, .reason = result->reason.text };
	const char **ids = xcalloc(result->ids.len + 1, sizeof(*ids));
	for (size_t at = 0; at < result->ids.len; at += strlen(ids[answer.id_count++]) + 1)
		ids[answer.id_count] = (const char *)result->ids.ptr + at;
	answer.ids = ids;
	client_answer(client, tag, &answer);
	free(ids);
}

static void end(struct web_client *web, const char *reason)
{
	web->closed = true;
	event_del(web->tick);
	client_closed(&web->client, reason);
}

static void start_call(struct call *call, struct web_request *request, http_answer_fn *done)
{
	struct web_client *web = call->web;
	const struct client_options *options = &web->client.options;
	struct tls_options tls = options->tls ? *options->tls : (struct tls_options){ 0 };
	struct buf url = { 0 };
	buf_add(&url, buf_bytes(&web->base_url));
	buf_add(&url, buf_bytes(&request->target));
	TAILQ_INSERT_TAIL(&web->active, call, link);
	http_call_start(web->http,
			&(struct http_call_options){ .url = buf_string(&url),
						     .once = true,
						     .content_type = request->content_type,
						     .body = buf_bytes(&request->body),
						     .user = options->account,
						     .password = options->secret,
						     .ca_file = tls.ca_file,
						     .cert_file = tls.cert_file,
						     .timeout_ms = options->timeout_ms },
			done, call);
	buf_free(&url);
	buf_free(&request->target);
	buf_free(&request->body);
}

static void wait_to_query(struct call *call)
{
	call->due_ms = clock_steady_ms() + call->pause_ms;
	call->pause_ms = MIN(call->pause_ms * 2 + TICK_MS, LONGEST_PAUSE_MS);
	TAILQ_INSERT_TAIL(&call->web->waiting, call, link);
}

static void start_queries(struct web_client *web);

/* A query that fails is repeated: the message is accepted whatever happens to this client. */
static void on_queried(void *user, const struct http_answer *answer)
{
	struct call *call = user;
	struct web_client *web = call->web;
	TAILQ_REMOVE(&web->active, call, link);
	web->queries--;
	struct why state;
	if (!web->closed && answer->status / 100 == 2 &&
	    web->dialect->final_state(&state, (struct web_reply){ answer->status, answer->body })) {
		struct client_report report = { .id = call->id,
						.status = bytes_of_string(state.text),
						.delivered = !strcmp(state.text, "delivered") ||
							     !strcmp(state.text, "sent") };
		web->client.options.events->report(web->client.options.user, &report);
		free(call);
	} else {
		wait_to_query(call);
	}
	start_queries(web);
}

static void start_queries(struct web_client *web)
{
	while (web->client.ready && web->queries < MAX_QUERIES) {
		struct call *call = TAILQ_FIRST(&web->waiting);
		if (!call || call->due_ms > clock_steady_ms())
			return;
		TAILQ_REMOVE(&web->waiting, call, link);
		struct web_request request = { 0 };
		web->dialect->query(&request, call->id);
		web->queries++;
		start_call(call, &request, on_queried);
	}
}

static void follow(struct web_client *web, const struct buf *ids)
{
	for (size_t at = 0; at < ids->len;) {
		struct bytes id = bytes_of_string((const char *)ids->ptr + at);
		struct call *call = xcalloc(1, sizeof(*call));
		call->web = web;
		bytes_to_string(call->id, sizeof(call->id), id);
		wait_to_query(call);
		at += id.len + 1;
	}
}

static void take_answer(struct call *call, const struct http_answer *answer)
{
	struct web_client *web = call->web;
	web->client.may_have_sent |= answer->status ? answer->status != 401 : answer->maybe_sent;
	if (!answer->status) {
		end(web, answer->error);
		return;
	}
	if (answer->status == 401) {
		end(web, "the login was refused: HTTP 401 Unauthorized");
		return;
	}
	struct web_result result;
	web_answer(&web->client, call->tag, call->id,
		   (struct web_reply){ answer->status, answer->body }, &result);
	if (call->wants_state)
		follow(web, &result.ids);
	buf_free(&result.ids);
}

static void on_submitted(void *user, const struct http_answer *answer)
{
	struct call *call = user;
	TAILQ_REMOVE(&call->web->active, call, link);
	if (!call->web->closed)
		take_answer(call, answer);
	free(call);
}

static int submit(struct client *client, const struct client_message *message, uint32_t tag,
		  struct why *why)
{
	struct web_client *web = web_of(client);
	struct call *call = xmalloc(sizeof(*call));
	*call = (struct call){ .web = web, .tag = tag };
	call->wants_state = message->report && web->dialect->query;
	web_new_id(call->id);
	struct web_request request = { 0 };
	int err = web->dialect->submit(&request, &client->options, message, call->id, why);
	if (err)
		free(call);
	else
		start_call(call, &request, on_submitted);
	return err;
}

static void on_tick(evutil_socket_t fd, short what, void *user)
{
	struct web_client *web = user;
	if (web->finishing) {
		end(web, "finished");
	} else if (!web->started) {
		web->started = true;
		client_become_ready(&web->client);
	} else {
		start_queries(web);
	}
}

static int start(struct client *client, struct why *why)
{
	struct web_client *web = web_of(client);
	const char *address = client->options.address;
	web->dialect = client->protocol->dialect;
	TAILQ_INIT(&web->active);
	TAILQ_INIT(&web->waiting);
	const char *scheme = client->options.tls ? "https://" : "http://";
	if (client->options.tls && !strncasecmp(address, "http://", strlen("http://")))
		return why_set(why, -EINVAL, "TLS was asked for, but the address says http://");
	buf_printf(&web->base_url, "%s%s", strstr(address, "://") ? "" : scheme, address);
	if (web->base_url.ptr[web->base_url.len - 1] == '/')
		web->base_url.len--;

	struct endpoint endpoint;
	int err = url_endpoint(&endpoint, buf_string(&web->base_url), why);
	if (!err && client->options.listen)
		err = sendsms_listen(&web->callbacks, client, why);
	if (err)
		return err;
	web->http = http_client_new(client->base);
	web->tick = event_new(client->base, -1, EV_PERSIST, on_tick, web);
	event_add(web->tick, &(struct timeval){ .tv_usec = TICK_MS * 1000L });
	event_active(web->tick, EV_TIMEOUT, 0);
	return 0;
}

/* The next tick ends it, which leaves time for the answer to the last callback. */
static void finish(struct client *client)
{
	web_of(client)->finishing = true;
}

static void free_calls(struct calls *calls)
{
	for (struct call *call = TAILQ_FIRST(calls), *next; call; call = next) {
		next = TAILQ_NEXT(call, link);
		free(call);
	}
}

static void release(struct client *client)
{
	struct web_client *web = web_of(client);
	http_client_free(web->http);
	http_server_free(web->callbacks);
	if (web->tick)
		event_free(web->tick);
	free_calls(&web->active);
	free_calls(&web->waiting);
	buf_free(&web->base_url);
}

const struct client_transport web_transport = {
	sizeof(struct web_client), start, submit, finish, release,
};
