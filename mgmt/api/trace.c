/* A message's trace. */
#include "mgmt/api/trace.h"

#include <errno.h>

#include "base/clock.h"
#include "base/hex.h"
#include "gw/core/control.h"

static const char *const cause_words[CAUSE_COUNT] = {
	[CAUSE_RECEIPT] = "the SMS centre's receipt said so",
	[CAUSE_SMSC_REFUSED] = "the SMS centre refused it",
	[CAUSE_SMSC_SILENT] = "the SMS centre never answered",
	[CAUSE_NO_RECEIPT] = "the SMS centre took it and sent no final receipt",
	[CAUSE_NOT_SENT] = "its validity ran out before it could be sent",
	[CAUSE_NO_ROUTE] = "no route was left for it",
	[CAUSE_PARTS_MISSING] = "the other parts of the long message never came",
	[CAUSE_BAD_CONTENT] = "its joined parts are not valid, or are too long",
	[CAUSE_SP_REFUSED] = "the SP refused it",
	[CAUSE_SP_ABSENT] = "the SP did not take it in time",
	[CAUSE_NOT_BROADCAST] = "no cell broadcast centre accepted it",
	[CAUSE_BLOCKED] = "it holds a blocked word",
	[CAUSE_HOP_LIMIT] = "it has passed too many gateways",
	[CAUSE_SIP_REFUSED] = "the SIP core or the handset refused it",
	[CAUSE_SIP_SILENT] = "the SIP core never answered",
	[CAUSE_NOT_REGISTERED] = "no registered handset of the recipient has its application",
};

static const char *why_it_ended(const struct message *message)
{
	const struct outcome *outcome = &message->outcome;
	if (outcome->status == CDR_CANCELLED && outcome->cause != CAUSE_RECEIPT)
		return "it was cancelled";
	if (outcome->status == CDR_DELIVERED && message->kind == CDR_MO)
		return "the SP confirmed it";
	if (outcome->status == CDR_DELIVERED && message->bearer != BEARER_SMS)
		return "the handset confirmed it by SIP";
	if (outcome->status == CDR_SENT)
		return "it was handed on, and no receipt was asked";
	if (cause_words[outcome->cause])
		return cause_words[outcome->cause];
	return outcome->status == CDR_DELIVERED ? cause_words[CAUSE_RECEIPT] : "";
}

static void say_why_queued(struct buf *words, const struct gateway *gateway,
			   const struct message *message)
{
	const struct link_conf *link = message->trunk ? message->trunk->conf : NULL;
	if (message->waiting && message->not_before_ms > clock_wall_ms()) {
		buf_add_string(
			words,
			"it waits for its recipient to register, or to answer earlier pushes");
		return;
	}
	if (message->not_before_ms > clock_wall_ms()) {
		buf_add_string(words, message->attempts
					      ? "it was put off, and waits for its next try"
					      : "it waits for its scheduled time");
		return;
	}
	if (!link) {
		buf_add_string(words, "it waits for a link");
		return;
	}
	struct link_health health = api_link_health(gateway, link);
	if (api_link_paused(gateway, link))
		buf_printf(words, "the link %s is paused", link->name);
	else if (!health.up)
		buf_printf(words, "the link %s is down: %s", link->name, health.reason);
	else
		buf_printf(words, "it waits for its turn on the link %s, or for its answer",
			   link->name);
}

static json_t *reason_json(const struct gateway *gateway, const struct message *message)
{
	struct buf words = { 0 };
	if (message_has_ended(message))
		buf_add_string(&words, why_it_ended(message));
	else if (message->state == MESSAGE_QUEUED)
		say_why_queued(&words, gateway, message);
	else if (message->state == MESSAGE_JOINING)
		buf_add_string(&words, "it waits for the other parts of its long message");
	else if (message->state == MESSAGE_JOINED)
		buf_add_string(&words, "it was joined to the first part, and ends with that");
	else if (message->state == MESSAGE_SENT)
		buf_add_string(&words, "the SMS centre has it, and its receipt has not come");
	else
		buf_add_string(&words, "it waits for the SP to take it");
	json_t *json = api_json_text(buf_string(&words));
	buf_free(&words);
	return json;
}

static void add_event(json_t *timeline, int64_t time_ms, const char *event, const char *detail)
{
	if (time_ms)
		json_array_append_new(timeline,
				      json_pack("{so ss so}", "time", api_json_time(time_ms),
						"event", event, "detail", api_json_text(detail)));
}

static json_t *timeline_json(const struct message *message)
{
	char error[OUTCOME_ERROR_SIZE];
	const char *link = message->trunk ? message->trunk->name : "";
	bool ended = message_has_ended(message);
	json_t *timeline = json_array();
	add_event(timeline, message->accepted_ms, "accepted",
		  message->kind == CDR_MO ? link : protocol_name(message->protocol));
	if (!ended || message->not_before_ms <= message->finished_ms)
		add_event(timeline, message->not_before_ms,
			  message->attempts || message->waiting ? "retry_due" : "scheduled", "");
	add_event(timeline, message->sent_ms, "sent", link);
	if (ended)
		add_event(timeline, message->finished_ms, "finished",
			  *outcome_error(error, &message->outcome)
				  ? error
				  : cdr_status_name(message->outcome.status));
	add_event(timeline, message->reported_ms, "reported", protocol_name(message->protocol));
	return timeline;
}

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
	char error[OUTCOME_ERROR_SIZE];
	message_cdr(&cdr, error, message);
	json_object_set_new(json, "error", api_json_text(outcome_error(error, &message->outcome)));
	json_object_set_new(json, "amount", api_json_money(cdr.amount));
	json_object_set_new(json, "currency", api_json_bytes(cdr.currency));
	json_object_set_new(json, "report_waiting", json_boolean(message->state == MESSAGE_REPORT));
}

static void add_content(json_t *json, const struct sms_content *content)
{
	struct buf text = { 0 };
	bool readable = !sms_to_utf8(&text, content, NULL);
	if (!readable)
		hex_encode(&text, content->data);
	json_object_set_new(json, readable ? "text" : "data", api_json_bytes(buf_bytes(&text)));
	buf_free(&text);
}

json_t *trace_json(const struct gateway *gateway, const struct http_request *request,
		   const struct message *message)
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
		{ "reason", reason_json(gateway, message) },
		{ "retries", json_integer(message->attempts) },
		{ "smsc_ids", smsc_ids_json(message) },
		{ "submitted_at", api_json_time(message->accepted_ms) },
		{ "not_before", api_json_time(message->not_before_ms) },
		{ "expires_at", api_json_time(message->expires_ms) },
		{ "sent_at", api_json_time(message->sent_ms) },
		{ "finished_at", api_json_time(message->finished_ms) },
		{ "reported_at", api_json_time(message->reported_ms) },
		{ "timeline", timeline_json(message) },
	};
	json_t *json = json_object();
	for (size_t i = 0; i < ARRAY_SIZE(members); i++)
		json_object_set_new(json, members[i].key, members[i].value);
	if (message->kind == CDR_PUSH)
		json_object_set_new(json, "bearer",
				    json_string(message->bearer == BEARER_SMS ? "sms" : "sip"));
	if (message_has_ended(message))
		add_outcome(json, message);
	enum role role = api_user(request)->role;
	if (message->content.data.len && (role == ROLE_ADMIN || role == ROLE_OPERATOR))
		add_content(json, &message->content);
	return json;
}

/* The reads run side by side, so each has a place for its answer. */
struct slot {
	struct page *page;
	json_t *trace;
};

struct page {
	struct gateway *gateway;
	struct http_request *request;
	const char *handset;
	uint64_t next;
	size_t count, unread;
	int err;
	struct slot slots[];
};

static void finish_page(struct page *page)
{
	json_t *items = json_array();
	for (size_t i = 0; i < page->count; i++)
		if (page->slots[i].trace)
			json_array_append_new(items, page->slots[i].trace);
	if (!page->err) {
		api_reply_list(page->request, items, page->next ? api_json_id(page->next) : NULL);
		return;
	}
	json_decref(items);
	api_reply_store_error(page->request, page->err);
}

static void on_read(void *arg, const struct message *message, int err)
{
	struct slot *slot = arg;
	struct page *page = slot->page;
	char handset[MESSAGE_ADDRESS_SIZE];
	if (err && err != -ENOENT)
		page->err = err;
	if (!err && (!page->handset || !strcmp(page->handset, message_handset(handset, message))))
		slot->trace = trace_json(page->gateway, page->request, message);
	if (!--page->unread)
		finish_page(page);
}

void trace_reply_page(struct gateway *gateway, struct http_request *request, const uint64_t *ids,
		      size_t count, const char *handset, bool more)
{
	struct page *page = http_alloc(request, sizeof(*page) + count * sizeof(struct slot));
	page->gateway = gateway;
	page->request = request;
	page->handset = handset;
	page->next = more && count ? ids[count - 1] : 0;
	page->count = page->unread = count;
	if (!count)
		finish_page(page);
	for (size_t i = 0; i < count; i++) {
		page->slots[i].page = page;
		control_read(gateway->core, NULL, ids[i], on_read, &page->slots[i]);
	}
}
