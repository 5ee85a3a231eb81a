/* Answers, their JSON values, and entries in the audit log. */
#include "mgmt/api/routes.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/civil.h"
#include "base/clock.h"
#include "base/escape.h"
#include "base/format.h"
#include "billing/money.h"
#include "gw/store/audit.h"

void api_audit(struct gateway *gateway, const struct http_request *request, const char *action,
	       const char *object, const char *format, ...)
{
	char actor[sizeof("user:") + CONFIG_NAME_MAX] = "gateway", detail[1024];
	if (api_user(request))
		snprintf(actor, sizeof(actor), "user:%s", api_user(request)->name);
	FORMAT_INTO(detail, format);
	store_audit_add(gateway->core->store, &(struct audit_entry){ .time_ms = clock_wall_ms(),
								     .actor = actor,
								     .action = action,
								     .object = object,
								     .detail = detail });
}

void api_refuse_field(struct http_request *request, int status, const char *field,
		      const char *format, ...)
{
	char detail[512];
	FORMAT_INTO(detail, format);
	http_reply_problem_with(request, status, json_pack("{so}", "field", api_json_text(field)),
				detail);
}

void api_reply_list(struct http_request *request, json_t *items, json_t *next)
{
	http_reply_json(request, 200, json_pack("{so so?}", "items", items, "next", next));
}

void api_reply_done(struct http_request *request)
{
	http_reply(request, 204, NULL, bytes_of(NULL, 0));
}

void api_reply_csv(struct http_request *request, const char *name, struct bytes body)
{
	char disposition[64];
	snprintf(disposition, sizeof(disposition), "attachment; filename=\"%s.csv\"", name);
	http_add_header(request, "Content-Disposition", disposition);
	http_reply(request, 200, "text/csv; charset=utf-8", body);
}

void api_reply_store_error(struct http_request *request, int err)
{
	if (err == -EPROTONOSUPPORT) {
		http_reply_problem(request, 500,
				   "a newer release wrote a record: upgrade this one");
	} else if (err == -EBADMSG) {
		http_reply_problem(request, 500, "a record in the store is damaged");
	} else {
		http_add_header(request, "Retry-After", "1");
		http_reply_problem(request, 503,
				   "the store is not available, or the gateway is stopping");
	}
}

void api_add_alert(json_t *status, const char *kind, const char *object, const char *detail)
{
	json_array_append_new(json_object_get(status, "alerts"),
			      json_pack("{ss so so}", "kind", kind, "object", api_json_text(object),
					"detail", api_json_text(detail)));
}

json_t *api_json_time(int64_t ms)
{
	char text[CIVIL_TEXT_SIZE];
	return ms ? json_string(civil_format_local(text, ms)) : json_null();
}

json_t *api_json_bytes(struct bytes text)
{
	json_t *json = json_stringn(text.len ? (const char *)text.ptr : "", text.len);
	if (json)
		return json;
	struct buf quoted = { 0 };
	escape_json(&quoted, text);
	json = json_loads(buf_string(&quoted), JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
	buf_free(&quoted);
	return json;
}

json_t *api_json_text(const char *text)
{
	return api_json_bytes(bytes_of_string(text));
}

json_t *api_json_id(uint64_t id)
{
	return json_sprintf("%" PRIu64, id);
}

json_t *api_json_money(int64_t amount)
{
	char text[MONEY_TEXT_SIZE];
	return json_string(money_format(text, amount));
}
