/* A client of /v1/messages. */
#include <errno.h>
#include <jansson.h>

#include "base/base64.h"
#include "billing/cdr.h"
#include "gw/net/http_form.h"
#include "mgmt/client/web.h"

static json_t *push_json(const struct client_push *push)
{
	if (push->url)
		return json_pack("{ss ss}", "url", push->url, "text", push->text);
	struct buf content = { 0 };
	base64_encode(&content, push->content);
	json_t *json = json_pack("{ss ss}", "content_type", push->content_type, "content_base64",
				 buf_string(&content));
	buf_free(&content);
	return json;
}

static int append(const char *text, size_t len, void *buf)
{
	buf_add(buf, bytes_of(text, len));
	return 0;
}

static int submit(struct web_request *request, const struct client_options *options,
		  const struct client_message *message, const char *id, struct why *why)
{
	const struct sms_content *text = message->content;
	json_t *json = json_pack(
		"{ss* s[s] so sb ss*}", "from", *message->from ? message->from : NULL, "to",
		message->to, message->push ? "push" : "text",
		message->push ? push_json(message->push)
			      : json_stringn((const char *)text->data.ptr, text->data.len),
		"receipt", message->report, "service_id",
		*message->service_id ? message->service_id : NULL);
	if (!json)
		return why_set(why, -EINVAL, "a field of the message is not UTF-8");
	buf_add_string(&request->target, "/v1/messages");
	request->content_type = "application/json";
	json_dump_callback(json, append, &request->body, JSON_COMPACT);
	json_decref(json);
	return 0;
}

static json_t *parse(struct web_reply reply)
{
	return json_loadb((const char *)reply.body.ptr, reply.body.len, 0, NULL);
}

static void answer(struct web_result *result, struct web_reply reply)
{
	json_t *json = parse(reply), *message;
	const char *detail = json_string_value(json_object_get(json, "detail"));
	if (detail)
		why_set(&result->reason, 0, "%s (HTTP %d)", detail, reply.status);
	size_t i;
	json_array_foreach(json_object_get(json, "messages"), i, message) {
		const char *id = json_string_value(json_object_get(message, "id"));
		if (id)
			buf_add(&result->ids, bytes_of(id, strlen(id) + 1));
	}
	if (result->verdict == CLIENT_ACCEPTED && !result->ids.len) {
		result->verdict = CLIENT_REFUSED;
		why_set(&result->reason, 0, "the answer names no message (HTTP %d)", reply.status);
	}
	json_decref(json);
}

static void query(struct web_request *request, const char *id)
{
	buf_add_string(&request->target, "/v1/messages/");
	percent_encode(&request->target, bytes_of_string(id));
}

static bool final_state(struct why *state, struct web_reply reply)
{
	json_t *json = parse(reply);
	const char *status = json_string_value(json_object_get(json, "status"));
	const char *error = json_string_value(json_object_get(json, "error"));
	bool final = false;
	for (enum cdr_status i = 0; status && i < CDR_STATUS_COUNT; i++)
		final |= !strcmp(status, cdr_status_name(i));
	if (final && error && *error && strcmp(status, "delivered") != 0)
		why_set(state, 0, "%s (%s)", status, error);
	else if (final)
		why_set(state, 0, "%s", status);
	json_decref(json);
	return final;
}

const struct client_protocol http_api_client = {
	.name = "http",
	.default_address = "127.0.0.1:8080",
	.takes_pushes = true,
	.transport = &web_transport,
	.dialect = &(const struct web_dialect){ submit, answer, query, final_state },
};
