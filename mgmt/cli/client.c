/* Calls to the management API, on a loop of their own. */
#include "mgmt/cli/client.h"

#include <event2/event.h>
#include <stdlib.h>

#include "gw/net/http_client.h"
#include "gw/net/http_form.h"
#include "gw/net/loop.h"

enum {
	ANSWER_BYTES_MAX = 256 << 20
};

struct wait {
	const struct api_call *call;
	const char *url;
	const char *token;
	json_t *answer;
	struct why *why;
	int status;
	bool done;
};

const char *api_string(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));
	return text ? text : "";
}

long long api_integer(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

static int judge(const struct wait *wait, const struct http_answer *answer)
{
	int status = answer->status;
	const char *detail = api_string(wait->answer, "detail");
	if (!status)
		return why_set(wait->why, CLI_FAILED, "no answer from %s: %s", wait->url,
			       answer->error);
	if (status / 100 == 2 && wait->answer)
		return CLI_DONE;
	if (status == 401 && !wait->token)
		return why_set(wait->why, CLI_WRONG, "set ISMG_TOKEN to the token of a user");
	if (!*detail)
		return why_set(wait->why, CLI_FAILED,
			       "%s answered %d, and not as ismg would: is it the mgmt listener?",
			       wait->url, status);
	bool wrong_input = status == 400 || status == 413 || status == 415 || status == 422;
	return why_set(wait->why, wrong_input ? CLI_WRONG : CLI_FAILED, "%s (%d)", detail, status);
}

static void on_answer(void *user, const struct http_answer *answer)
{
	struct wait *wait = user;
	bool raw = wait->call->take_raw && answer->status / 100 == 2;
	if (raw)
		wait->call->take_raw(wait->call->arg, answer);
	wait->answer = answer->body.len && !raw ? json_loadb((const char *)answer->body.ptr,
							     answer->body.len, 0, NULL)
						: json_null();
	wait->status = judge(wait, answer);
	wait->done = true;
}

static const char *given_or_variable(const char *given, const char *variable)
{
	const char *value = given ? given : getenv(variable);
	return value && *value ? value : NULL;
}

static void run_call(struct api_client *client, const struct http_call_options *options,
		     struct wait *wait)
{
	if (!client->base) {
		client->base = loop_new();
		client->http = http_client_new(client->base);
	}
	http_call_start(client->http, options, on_answer, wait);
	while (!wait->done)
		event_base_loop(client->base, EVLOOP_ONCE);
}

int api_client_call(struct api_client *client, const struct api_call *call, json_t **answer,
		    struct why *why)
{
	const char *root = given_or_variable(client->url, "ISMG_URL");
	struct wait wait = {
		.call = call,
		.url = root ? root : "http://127.0.0.1:8081",
		.token = given_or_variable(client->token, "ISMG_TOKEN"),
		.why = why,
	};
	struct buf url = { 0 };
	buf_printf(&url, "%s%s", strstr(wait.url, "://") ? "" : "http://", wait.url);
	url.len -= url.ptr[url.len - 1] == '/';
	buf_add_string(&url, call->path);
	struct http_call_options options = {
		.url = buf_string(&url),
		.method = call->method ? call->method : "GET",
		.content_type = call->content_type,
		.body = call->body,
		.headers = (const char *const[]){ call->header, NULL },
		.bearer = wait.token,
		.max_reply_bytes = ANSWER_BYTES_MAX,
	};
	run_call(client, &options, &wait);
	buf_free(&url);
	if (wait.status == CLI_DONE)
		*answer = wait.answer;
	else
		json_decref(wait.answer);
	return wait.status;
}

void api_client_close(struct api_client *client)
{
	http_client_free(client->http);
	if (client->base)
		event_base_free(client->base);
	client->http = NULL;
	client->base = NULL;
}

void api_add_parameter(struct buf *path, const char *name, const char *value)
{
	if (!value)
		return;
	buf_printf(path, "%c%s=", strchr(buf_string(path), '?') ? '&' : '?', name);
	percent_encode(path, bytes_of_string(value));
}
