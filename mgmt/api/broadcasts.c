/* The routes that send, change and show broadcasts. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "gw/broadcast/broadcast.h"
#include "gw/broadcast/draft.h"
#include "gw/sp/http/once.h"
#include "mgmt/api/broadcast_json.h"
#include "mgmt/api/routes.h"

enum {
	DEFAULT_LIMIT = 100,
	PAGE_MAX = 1000,
	ETAG_SIZE = 16
};

/* A request that changes something, or previews that. It lives in the HTTP request's memory. */
struct exchange {
	struct http_request *http;
	struct idempotency_claim *claim;
	int status;
	char *answer;
	uint64_t id;
	uint32_t version;
	char field[DRAFT_FIELD_SIZE];
};

static void add_etag(struct http_request *http, uint32_t version)
{
	char etag[ETAG_SIZE];
	snprintf(etag, sizeof(etag), "\"%" PRIu32 "\"", version);
	http_add_header(http, "ETag", etag);
}

static void show(void *arg, const struct broadcast *broadcast, enum broadcast_effect effect)
{
	static const char *const effects[] = { "create", "update", "approve", "cancel", "none" };
	struct exchange *exchange = arg;
	json_t *json = broadcast ? broadcast_json(broadcast, true) : json_pack("{s:n}", "id");
	json_object_set_new(json, "effect", json_string(effects[effect]));
	exchange->answer = json_dumps(json, JSON_COMPACT);
	json_decref(json);
	if (broadcast) {
		exchange->id = broadcast->item.id;
		exchange->version = broadcast_latest(broadcast)->number;
	}
	idempotency_record(exchange->claim, bytes_of_string(exchange->answer));
}

static int status_of(int err)
{
	static const struct {
		int err, status;
	} statuses[] = {
		{ EBADMSG, 400 }, { EACCES, 403 }, { ENOENT, 404 }, { EALREADY, 409 },
		{ ENOSPC, 409 },  { ESTALE, 412 }, { EAGAIN, 503 },
	};
	for (size_t i = 0; i < ARRAY_SIZE(statuses); i++)
		if (statuses[i].err == -err)
			return statuses[i].status;
	return 422;
}

static void refuse(struct http_request *http, int err, const char *field, const char *why)
{
	if (err == -EAGAIN)
		http_add_header(http, "Retry-After", "1");
	http_reply_problem_with(http, status_of(err),
				json_pack("{s:o*}", "field", *field ? api_json_text(field) : NULL),
				why);
}

static void done(void *arg, int err, const char *why)
{
	struct exchange *exchange = arg;
	struct http_request *http = exchange->http;
	char *answer = exchange->answer, location[48];
	idempotency_end(exchange->claim, !err);
	if (!err && exchange->id && exchange->status == 202) {
		snprintf(location, sizeof(location), "/v1/broadcasts/%" PRIu64, exchange->id);
		http_add_header(http, "Location", location);
		add_etag(http, exchange->version);
	}
	if (err)
		refuse(http, err, exchange->field, why);
	else
		http_reply(http, exchange->status, "application/json", bytes_of_string(answer));
	free(answer);
}

static struct broadcast_request request_of(struct http_request *http, int status,
					   struct idempotency_claim *claim)
{
	struct exchange *exchange = http_alloc(http, sizeof(*exchange));
	*exchange = (struct exchange){ .http = http, .claim = claim, .status = status };
	return (struct broadcast_request){ .user = api_user(http),
					   .body = http->body,
					   .field = exchange->field,
					   .reply = { show, done, exchange } };
}

/* The functions that return false have answered the request. */

static bool read_id(struct http_request *http, uint64_t *id)
{
	if (api_parse_id(http_param(http, "id"), id) && *id)
		return true;
	http_reply_problem(http, 404, "there is no such broadcast");
	return false;
}

static bool read_target(struct http_request *http, struct broadcast_request *request)
{
	const char *match = http_header(http, "If-Match");
	if (!read_id(http, &request->id))
		return false;
	if (!match || !strcmp(match, "*"))
		return true;
	char *end;
	unsigned long version = strtoul(match + (*match == '"'), &end, 10);
	request->if_version = (uint32_t)version;
	if (version && version <= UINT32_MAX && !end[*end == '"'])
		return true;
	http_reply_problem(http, 412, "If-Match must be the broadcast's ETag, such as \"1\"");
	return false;
}

static bool check_size(struct http_request *http)
{
	if (http->body.len <= BROADCAST_DOCUMENT_MAX)
		return true;
	http_reply_problem(http, 413, "the body is %zu bytes over the limit of %d",
			   http->body.len - BROADCAST_DOCUMENT_MAX, BROADCAST_DOCUMENT_MAX);
	return false;
}

static const char *charset_of(struct http_request *http)
{
	const char *type = http_header(http, "Content-Type");
	const char *value = type ? strcasestr(type, "charset=") : NULL;
	if (!value)
		return NULL;
	value += strlen("charset=");
	value += *value == '"';
	size_t len = strcspn(value, "\"; \t");
	return memcpy(http_alloc(http, len + 1), value, len);
}

/* CAP is also known by its look, since tools label it as plain XML, a feed or a form. */
static void submit(struct gateway *gateway, struct http_request *http,
		   struct broadcast_request *request)
{
	const char *type = http_header(http, "Content-Type"), *body = (const char *)http->body.ptr;
	request->cap = (type && strcasestr(type, "xml")) ||
		       (!http_content_type_is(http, "application/json") && http->body.len &&
			body[strspn(body, "\xEF\xBB\xBF \t\r\n")] == '<');
	request->charset = charset_of(http);
	if (request->cap && request->id)
		http_reply_problem(http, 415,
				   "POST a CAP Update to /v1/broadcasts; PUT takes JSON");
	else
		broadcast_submit(gateway->broadcasts, request);
}

static void create_fresh(struct http_request *http, struct idempotency_claim *claim, void *gateway)
{
	struct broadcast_request request = request_of(http, 202, claim);
	submit(gateway, http, &request);
}

static void handle_create(struct http_request *http, void *user)
{
	struct gateway *gateway = user;
	struct idempotency_request asked = { .shard = BROADCAST_SHARD,
					     .scope = api_key_scope(http),
					     .locker = gateway->config->node.gateway_code };
	if (check_size(http))
		once_run(http, broadcasts_idempotency(gateway->broadcasts), asked, create_fresh,
			 gateway);
}

static void handle_preview(struct http_request *http, void *gateway)
{
	struct broadcast_request request = request_of(http, 200, NULL);
	request.preview = true;
	if (api_query_known(http, WORDS("at")) && api_query_time(http, "at", &request.at_ms) &&
	    check_size(http))
		submit(gateway, http, &request);
}

static void handle_update(struct http_request *http, void *gateway)
{
	struct broadcast_request request = request_of(http, 202, NULL);
	if (read_target(http, &request) && check_size(http))
		submit(gateway, http, &request);
}

static void handle_approve(struct http_request *http, void *user)
{
	struct gateway *gateway = user;
	struct broadcast_request request = request_of(http, 202, NULL);
	if (read_target(http, &request))
		broadcast_approve(gateway->broadcasts, &request);
}

static void handle_cancel(struct http_request *http, void *user)
{
	struct gateway *gateway = user;
	struct broadcast_request request = request_of(http, 202, NULL);
	if (read_target(http, &request))
		broadcast_cancel(gateway->broadcasts, &request);
}

static void on_map(void *http, const struct draft *draft, const struct area_sample *sample, int err,
		   const char *why)
{
	if (err)
		refuse(http, err, draft->field, why);
	else
		http_reply_json(http, 200, broadcast_map_json(draft->version, sample));
}

static void handle_map(struct http_request *http, void *user)
{
	struct gateway *gateway = user;
	if (check_size(http))
		broadcast_map(gateway->broadcasts, http->body, on_map, http);
}

static void reply_unread(struct http_request *http, int err)
{
	if (err == -ENOENT)
		http_reply_problem(http, 404, "there is no such broadcast");
	else
		api_reply_store_error(http, err);
}

static void on_read(void *http, const struct item *item, int err)
{
	if (err) {
		reply_unread(http, err);
		return;
	}
	add_etag(http, broadcast_latest(broadcast_of(item))->number);
	http_reply_json(http, 200, broadcast_json(broadcast_of(item), true));
}

static void handle_read(struct http_request *http, void *user)
{
	struct gateway *gateway = user;
	uint64_t id;
	if (read_id(http, &id))
		broadcast_read(gateway->broadcasts, id, on_read, http);
}

/* Records are read one by one, since each may be large. */
struct page {
	struct http_request *http;
	struct broadcasts *broadcasts;
	size_t limit;
	struct broadcast_mark *marks;
	size_t count;
	size_t read;
	json_t *items;
};

static void read_next(struct page *page);

static void on_item(void *arg, const struct item *item, int err)
{
	struct page *page = arg;
	if (err && err != -ENOENT) {
		json_decref(page->items);
		reply_unread(page->http, err);
		return;
	}
	if (!err)
		json_array_append_new(page->items, broadcast_json(broadcast_of(item), false));
	read_next(page);
}

static void read_next(struct page *page)
{
	if (page->read < MIN(page->count, page->limit)) {
		broadcast_read(page->broadcasts, page->marks[page->read++].id, on_item, page);
		return;
	}
	json_t *next = NULL;
	if (page->count > page->limit) {
		const struct broadcast_mark *last = &page->marks[page->limit - 1];
		next = json_sprintf("%" PRId64 "-%" PRIu64, last->created_ms, last->id);
	}
	api_reply_list(page->http, page->items, next);
}

static void on_listed(void *arg, const struct broadcast_mark *marks, size_t count, int err)
{
	struct page *page = arg;
	if (err) {
		reply_unread(page->http, err);
		return;
	}
	page->marks = http_alloc(page->http, (count + 1) * sizeof(*marks));
	memcpy(page->marks, marks, count * sizeof(*marks));
	page->count = count;
	page->items = json_array();
	read_next(page);
}

static bool parse_cursor(const char *text, struct broadcast_mark *mark)
{
	char *end;
	mark->created_ms = strtoll(text, &end, 10);
	return mark->created_ms > 0 && *end == '-' && api_parse_id(end + 1, &mark->id);
}

static void handle_list(struct http_request *http, void *user)
{
	struct gateway *gateway = user;
	struct page *page = http_alloc(http, sizeof(*page));
	*page = (struct page){ .http = http,
			       .broadcasts = gateway->broadcasts,
			       .limit = DEFAULT_LIMIT };
	if (!api_query_known(http, WORDS("state", "after", "limit")) ||
	    !api_query_limit(http, &page->limit))
		return;
	page->limit = MIN(page->limit, PAGE_MAX);
	const char *name = http_query(http, "state"), *after = http_query(http, "after");
	enum broadcast_state state = name ? 0 : BROADCAST_STATES;
	while (state < BROADCAST_STATES && strcmp(name, broadcast_state_names[state]) != 0)
		state++;
	struct broadcast_mark mark;
	if (name && state == BROADCAST_STATES)
		api_refuse_field(http, 400, "state",
				 "state: must be awaiting_approval, scheduled, active, ended, "
				 "cancelled or failed");
	else if (after && !parse_cursor(after, &mark))
		api_refuse_field(http, 400, "after", "after: this is not the `next` of a page");
	else
		broadcast_list(page->broadcasts, state, after ? &mark : NULL, page->limit + 1,
			       on_listed, page);
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/broadcasts", handle_list, API_VIEWER, NULL },
	{ VERB_POST, "/v1/broadcasts", handle_create, API_OPERATOR | API_PLAIN, NULL },
	{ VERB_POST, "/v1/broadcasts/preview", handle_preview, API_OPERATOR, NULL },
	{ VERB_POST, "/v1/broadcasts/map", handle_map, API_VIEWER | API_PLAIN, NULL },
	{ VERB_GET, "/v1/broadcasts/{id}", handle_read, API_VIEWER | API_PLAIN, NULL },
	{ VERB_PUT, "/v1/broadcasts/{id}", handle_update, API_OPERATOR | API_PLAIN, NULL },
	{ VERB_DELETE, "/v1/broadcasts/{id}", handle_cancel, API_OPERATOR | API_PLAIN, NULL },
	{ VERB_POST, "/v1/broadcasts/{id}/approve", handle_approve, API_OPERATOR | API_PLAIN,
	  NULL },
};

API_DESCRIPTION(broadcasts);

const struct api_routes broadcast_routes = { .rows = rows,
					     .count = ARRAY_SIZE(rows),
					     .description = broadcasts_description };
