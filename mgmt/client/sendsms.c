/* A client of Kannel's /cgi-bin/sendsms, and the server behind its dlr-url. */
#include "gw/net/http_form.h"
#include "gw/net/http_reply.h"
#include "mgmt/client/web.h"

static void add_parameter(struct buf *out, const char *name, struct bytes value)
{
	buf_add_string(out, name);
	percent_encode(out, value);
}

static void add_content(struct buf *out, const struct sms_content *content)
{
	if (content->udh.len) {
		buf_printf(out, "&udh=%%%02zX", content->udh.len);
		percent_encode(out, content->udh);
	}
	add_parameter(out, "&text=", content->data);
	if (!sms_is_text(content)) {
		buf_add_string(out, "&coding=1");
		return;
	}
	/* Kannel turns what the GSM alphabet lacks into '?' unless it is told to use UCS-2. */
	struct buf septets = { 0 };
	if (sms_convert(&septets, SMS_GSM, content, NULL))
		buf_add_string(out, "&coding=2&charset=UTF-8");
	buf_free(&septets);
}

static int submit(struct web_request *request, const struct client_options *options,
		  const struct client_message *message, const char *id, struct why *why)
{
	struct buf *out = &request->target;
	add_parameter(out, "/cgi-bin/sendsms?username=", bytes_of_string(options->account));
	add_parameter(out, "&password=", bytes_of_string(options->secret));
	add_parameter(out, "&to=", bytes_of_string(message->to));
	if (*message->from)
		add_parameter(out, "&from=", bytes_of_string(message->from));
	if (*message->service_id)
		add_parameter(out, "&binfo=", bytes_of_string(message->service_id));
	add_content(out, message->content);
	if (message->report) {
		struct buf url = { 0 };
		buf_printf(&url, "http://%s/report?id=%s&to=%%p&event=%%d", options->listen, id);
		/* Delivered, not delivered, and refused by the SMSC. */
		add_parameter(out, "&dlr-mask=19&dlr-url=", buf_bytes(&url));
		buf_free(&url);
	}
	return 0;
}

static void answer(struct web_result *result, struct web_reply reply)
{
	if (result->verdict != CLIENT_ACCEPTED && reply.body.len)
		why_set(&result->reason, 0, "%.*s (HTTP %d)", (int)MIN(reply.body.len, 200),
			(const char *)reply.body.ptr, reply.status);
}

static void on_report(struct http_request *request, void *user)
{
	const struct client_options *options = &((struct client *)user)->options;
	const char *id = http_query(request, "id"), *to = http_query(request, "to");
	const char *event = http_query(request, "event");
	if (!id || !to || !event) {
		http_reply_problem(request, 400, "a report has id, to and event");
		return;
	}
	struct client_report report = { id, bytes_of_string(to), .delivered = !strcmp(event, "1") };
	const char *failure = strcmp(event, "16") ? "not delivered" : "refused by the SMSC";
	report.status = bytes_of_string(report.delivered ? "delivered" : failure);
	bool taken = options->events->report(options->user, &report);
	http_reply(request, taken ? 200 : 503, NULL, bytes_of(NULL, 0));
}

int sendsms_listen(struct http_server **out, struct client *client, struct why *why)
{
	static const struct http_route route = { VERB_GET, "/report", .handle = on_report };
	struct http_server_options options = { .address = client->options.listen };
	int err = http_server_new(out, client->base, &options, why);
	if (!err)
		http_server_route(*out, &route, 1, client);
	return err;
}

const struct client_protocol sendsms_client = {
	.name = "sendsms",
	.default_address = "127.0.0.1:8080",
	.calls_back = true,
	.transport = &web_transport,
	.dialect = &(const struct web_dialect){ .submit = submit, .answer = answer },
};
