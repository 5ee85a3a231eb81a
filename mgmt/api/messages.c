/* What happened to one message. Its text is never shown. */
#include <errno.h>

#include "base/clock.h"
#include "billing/money.h"
#include "gw/core/control.h"
#include "mgmt/api/routes.h"

static json_t *smsc_ids_json(const struct message *message)
{
	json_t *ids = json_array();
	for (size_t i = 0; i < message->part_count; i++)
		if (message->parts[i].smsc_id[0])
			json_array_append_new(ids, api_json_text(message->parts[i].smsc_id));
	return ids;
}

static void add_outcome(json_t *json, const struct message *message)
{
	struct cdr cdr;
	char error[OUTCOME_ERROR_SIZE], amount[MONEY_TEXT_SIZE];
	message_cdr(&cdr, error, message);
	json_object_set_new(json, "error", api_json_text(outcome_error(error, &message->outcome)));
	json_object_set_new(json, "amount", json_string(money_format(amount, cdr.amount)));
	json_object_set_new(json, "currency",
			    json_stringn(cdr.currency.len ? (const char *)cdr.currency.ptr : "",
					 cdr.currency.len));
	json_object_set_new(json, "report_waiting", json_boolean(message->state == MESSAGE_REPORT));
}

static json_t *message_json(const struct message *message)
{
	const struct {
		const char *key;
		json_t *value;
	} members[] = {
		{ "id", api_json_id(message->item.id) },
		{ "account", api_json_text(message->account ? message->account->name : "") },
		{ "kind", json_string(cdr_kind_name(message->kind)) },
		{ "protocol", json_string(protocol_name(message->protocol)) },
		{ "from", api_json_text(message->from) },
		{ "to", api_json_text(message->to) },
		{ "parts", json_integer(message->segments) },
		{ "priority", json_integer(message->priority) },
		{ "link", api_json_text(message->trunk ? message->trunk->name : "") },
		{ "status", json_string(message_status_name(message, clock_wall_ms())) },
		{ "retries", json_integer(message->attempts) },
		{ "smsc_ids", smsc_ids_json(message) },
		{ "submitted_at", api_json_time(message->accepted_ms) },
		{ "not_before", api_json_time(message->not_before_ms) },
		{ "expires_at", api_json_time(message->expires_ms) },
		{ "sent_at", api_json_time(message->sent_ms) },
		{ "finished_at", api_json_time(message->finished_ms) },
		{ "reported_at", api_json_time(message->reported_ms) },
	};
	json_t *json = json_object();
	for (size_t i = 0; i < ARRAY_SIZE(members); i++)
		json_object_set_new(json, members[i].key, members[i].value);
	if (message_has_ended(message))
		add_outcome(json, message);
	return json;
}

static void on_read(void *arg, const struct message *message, int err)
{
	struct http_request *request = arg;
	if (!err)
		http_reply_json(request, 200, message_json(message));
	else if (err == -ENOENT)
		http_reply_problem(request, 404,
				   "no message has this id, or it ended more than "
				   "store.trace_hours ago");
	else
		http_reply_problem(request, 503, "the store is away");
}

static void get_message(struct http_request *request, void *user)
{
	const struct gateway *gateway = user;
	uint64_t id;
	if (api_parse_id(http_param(request, "id"), &id))
		control_read(gateway->core, NULL, id, on_read, request);
	else
		http_reply_problem(request, 404, "a message's id is a decimal number of 64 bits");
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/messages/{id}", get_message, .access = API_VIEWER },
};

const struct api_routes message_routes = { .rows = rows, .count = ARRAY_SIZE(rows) };
