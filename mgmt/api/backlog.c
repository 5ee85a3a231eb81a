/* Looking at, cancelling and rerouting what is queued. */
#include "gw/core/backlog.h"

#include <errno.h>

#include "base/clock.h"
#include "mgmt/api/metrics_page.h"
#include "mgmt/api/trace.h"

static const char *const kind_names[] = {
	[BACKLOG_LINK] = "link",
	[BACKLOG_REPORTS] = "reports",
	[BACKLOG_INBOUND] = "inbound",
};

static void add_queue(void *items, const struct backlog *queue)
{
	bool to_link = queue->kind == BACKLOG_LINK;
	json_array_append_new(
		items,
		json_pack("{ss so so* so* ss* si sI so sb}", "kind", kind_names[queue->kind],
			  "account", api_json_text(queue->account->name), "link",
			  to_link ? api_json_text(queue->trunk->name) : NULL, "route",
			  to_link ? api_json_text(queue->route) : NULL, "protocol",
			  queue->kind == BACKLOG_REPORTS ? protocol_name(queue->protocol) : NULL,
			  "priority", queue->priority, "depth", (json_int_t)queue->depth,
			  "oldest_at", api_json_time(queue->oldest_ms), "quiet", queue->quiet));
}

static void get_queues(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	json_t *items = json_array();
	backlog_list(gateway->core, add_queue, items);
	api_reply_list(request, items, NULL);
}

/* The functions that return false have answered the request. */

static bool find_trunk(struct gateway *gateway, struct http_request *request, const char *field,
		       const char *name, struct trunk **out)
{
	const struct link_conf *link = config_link(gateway->config, bytes_of_string(name));
	if (!link || link->type == LINK_TYPE_CBC || link->type == LINK_TYPE_GNS) {
		api_refuse_field(request, 422, field, "there is no SMS link \"%s\"", name);
		return false;
	}
	*out = core_trunk(gateway->core, link);
	return true;
}

static bool make_filter(struct gateway *gateway, struct http_request *request, const char *link,
			const char *name, struct backlog_filter *filter)
{
	struct trunk *trunk = NULL;
	struct account *account = NULL;
	if ((link && !find_trunk(gateway, request, "link", link, &trunk)) ||
	    (name && !api_account_named(gateway, request, name, &account)))
		return false;
	*filter = (struct backlog_filter){ trunk, account, .priority = -1 };
	return true;
}

struct peek {
	struct gateway *gateway;
	struct http_request *request;
};

static void on_peeked(void *arg, const uint64_t *ids, size_t count, int err)
{
	struct peek *peek = arg;
	if (err)
		api_reply_store_error(peek->request, err);
	else
		trace_reply_page(peek->gateway, peek->request, ids, count, NULL, false);
}

static void get_messages(struct http_request *request, void *user)
{
	static const char *const names[] = { "link", "account", "priority", "limit", NULL };
	struct gateway *gateway = user;
	struct backlog_filter filter;
	size_t limit = TRACE_PAGE_DEFAULT;
	if (!api_query_known(request, names) || !api_query_limit(request, &limit) ||
	    !make_filter(gateway, request, http_query(request, "link"),
			 http_query(request, "account"), &filter))
		return;
	const char *text = http_query(request, "priority");
	uint64_t priority = 0;
	if (text && (!api_parse_id(text, &priority) || priority >= PRIORITIES)) {
		api_refuse_field(request, 400, "priority", "priority must be from 0 to %d",
				 PRIORITIES - 1);
		return;
	}
	filter.priority = text ? (int)priority : -1;
	struct peek *peek = http_alloc(request, sizeof(*peek));
	*peek = (struct peek){ gateway, request };
	backlog_peek(gateway->core, &filter, MIN(limit, TRACE_PAGE_MAX), on_peeked, peek);
}

static bool can_move(struct http_request *request, const struct trunk *from, const struct trunk *to)
{
	const char *cause = NULL;
	if (to == from)
		cause = "to must be another link";
	else if (to->conf->type == LINK_TYPE_FLUTE || from->conf->type == LINK_TYPE_FLUTE)
		cause = "nothing can be moved to or from a flute link";
	else if (to->conf->type == LINK_TYPE_SIP && from->conf->type != LINK_TYPE_SIP)
		cause = "a sip link carries no SMS, so it takes only another sip link's backlog";
	if (cause)
		api_refuse_field(request, 422, "to", "%s", cause);
	return !cause;
}

static void sweep(struct gateway *gateway, struct http_request *request, const json_t *body)
{
	const char *link = api_member(body, "link"), *account = api_member(body, "account");
	const char *target = api_member(body, "to");
	struct backlog_filter filter;
	struct trunk *to = NULL;
	if (!make_filter(gateway, request, link, account, &filter) ||
	    !api_member_within(request, body, "priority", 0, PRIORITIES - 1, &filter.priority) ||
	    (target && !find_trunk(gateway, request, "to", target, &to)))
		return;
	if (to && !can_move(request, filter.trunk, to))
		return;
	if (store_state(gateway->core->store) == STORE_AWAY) {
		api_reply_store_error(request, -EIO);
		return;
	}
	uint64_t count = backlog_sweep(gateway->core, &filter, to);
	char priority[] = ", priority 0";
	priority[sizeof(priority) - 2] = (char)('0' + filter.priority);
	api_audit(gateway, request, to ? "backlog.rerouted" : "backlog.cancelled", link,
		  "%llu messages of %s%s%s%s", (unsigned long long)count,
		  account ? account : "all accounts", filter.priority < 0 ? "" : priority,
		  to ? ", to " : "", to ? target : "");
	http_reply_json(request, 202, json_pack("{sI}", "messages", (json_int_t)count));
}

static const struct json_member reroute_members[] = {
	{ "to", MEMBER_STRING },
	{ "link", MEMBER_STRING },
	{ "account", MEMBER_STRING },
	{ "priority", MEMBER_INTEGER },
	{ 0 },
};

static void post_reroute(struct http_request *request, void *gateway)
{
	json_t *body = api_body(request, reroute_members, 2);
	if (body)
		sweep(gateway, request, body);
	json_decref(body);
}

static void post_cancel(struct http_request *request, void *gateway)
{
	json_t *body = api_body(request, reroute_members + 1, 1);
	if (body)
		sweep(gateway, request, body);
	json_decref(body);
}

/* For each kind, an object from a link's or an account's name to when its oldest began to wait. */
static void note_oldest(void *arg, const struct backlog *queue)
{
	json_t *oldest = ((json_t **)arg)[queue->kind];
	const char *name = queue->kind == BACKLOG_LINK ? queue->trunk->name : queue->account->name;
	json_int_t known_ms = json_integer_value(json_object_get(oldest, name));
	if (!queue->quiet && queue->oldest_ms && (!known_ms || queue->oldest_ms < known_ms))
		json_object_set_new(oldest, name, json_integer(queue->oldest_ms));
}

static void find_oldest(json_t *oldest[ARRAY_SIZE(kind_names)], struct gateway *gateway)
{
	for (size_t i = 0; i < ARRAY_SIZE(kind_names); i++)
		oldest[i] = json_object();
	if (gateway->ready)
		backlog_list(gateway->core, note_oldest, oldest);
}

static void free_oldest(json_t *oldest[ARRAY_SIZE(kind_names)])
{
	for (size_t i = 0; i < ARRAY_SIZE(kind_names); i++)
		json_decref(oldest[i]);
}

static void sample_age(struct metrics_page *page, const json_t *oldest, const char *label,
		       const char *name)
{
	int64_t since_ms = json_integer_value(json_object_get(oldest, name));
	int64_t age_ms = since_ms ? MAX(clock_wall_ms() - since_ms, 0) : 0;
	metric_sample(page, (uint64_t)age_ms / 1000, label, name, NULL);
}

static void write_metrics(struct metrics_page *page, struct gateway *gateway)
{
	const struct config *config = gateway->config;
	json_t *oldest[ARRAY_SIZE(kind_names)];
	find_oldest(oldest, gateway);
	metric_start(page, "link_queue_age_seconds",
		     "How long the oldest message has waited for the link, quiet hours apart.");
	for (size_t i = 0; i < config->link_count; i++)
		if (config->links[i].type != LINK_TYPE_CBC)
			sample_age(page, oldest[BACKLOG_LINK], "link", config->links[i].name);
	metric_start(page, "account_reports_age_seconds", "How long the oldest report has waited.");
	for (size_t i = 0; i < config->account_count; i++)
		sample_age(page, oldest[BACKLOG_REPORTS], "account", config->accounts[i].name);
	metric_start(page, "account_inbound_age_seconds",
		     "How long the oldest inbound message has waited.");
	for (size_t i = 0; i < config->account_count; i++)
		sample_age(page, oldest[BACKLOG_INBOUND], "account", config->accounts[i].name);
	free_oldest(oldest);
}

static void add_status(json_t *status, struct gateway *gateway)
{
	json_t *oldest[ARRAY_SIZE(kind_names)], *link;
	find_oldest(oldest, gateway);
	size_t i;
	json_array_foreach(json_object_get(status, "links"), i, link) {
		json_t *since_ms = json_object_get(oldest[BACKLOG_LINK], api_member(link, "name"));
		json_object_set_new(link, "oldest_queued_at",
				    api_json_time(json_integer_value(since_ms)));
	}
	free_oldest(oldest);
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/backlog", get_queues, .access = API_VIEWER | API_PLAIN },
	{ VERB_GET, "/v1/backlog/messages", get_messages, .access = API_VIEWER },
	{ VERB_POST, "/v1/backlog/cancel", post_cancel, .access = API_OPERATOR | API_PLAIN },
	{ VERB_POST, "/v1/backlog/reroute", post_reroute, .access = API_OPERATOR | API_PLAIN },
};

API_DESCRIPTION(backlog);

const struct api_routes backlog_routes = {
	.rows = rows,
	.count = ARRAY_SIZE(rows),
	.description = backlog_description,
	.metrics = write_metrics,
	.status = add_status,
};
