/* The audit log. As with CDRs, `next` is never null, so that a poller resumes from it. */
#include "gw/store/audit.h"

#include "mgmt/api/routes.h"

/* A larger page would hold up the loop; `next` leads to the rest. */
enum {
	PAGE_MAX = 1000
};

#define FIRST_CURSOR "0-0"

static void on_entries(void *arg, const struct audit_entry *entries, size_t count, int err)
{
	struct http_request *request = arg;
	if (err) {
		api_reply_store_error(request, err);
		return;
	}
	json_t *items = json_array();
	for (const struct audit_entry *entry = entries; entry < entries + count; entry++)
		json_array_append_new(items, json_pack("{s:o,s:o,s:o,s:o,s:o}", "time",
						       api_json_time(entry->time_ms), "actor",
						       api_json_text(entry->actor), "action",
						       api_json_text(entry->action), "object",
						       api_json_text(entry->object), "detail",
						       api_json_text(entry->detail)));
	const char *next = count ? entries[count - 1].cursor : http_query(request, "after");
	api_reply_list(request, items, json_string(next ? next : FIRST_CURSOR));
}

static void handle_audit(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	size_t limit = PAGE_MAX;
	int newest_first = false;
	if (!api_query_known(request, WORDS("after", "limit", "order")) ||
	    !api_query_limit(request, &limit) ||
	    !api_query_choice(request, "order", WORDS("oldest", "newest"), &newest_first))
		return;
	const char *after = http_query(request, "after");
	if (newest_first && after && !strcmp(after, FIRST_CURSOR))
		on_entries(request, NULL, 0, 0);
	else if (after && !store_audit_cursor_valid(after))
		api_refuse_field(request, 400, "after", "after: this is not the `next` of a page");
	else
		store_audit_read(gateway->core->store, newest_first, after, MIN(limit, PAGE_MAX),
				 on_entries, request);
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/audit", handle_audit, API_OPERATOR, NULL },
};

API_DESCRIPTION(audit);

const struct api_routes audit_routes = { .rows = rows,
					 .count = ARRAY_SIZE(rows),
					 .description = audit_description };
