/* Parameters and answers of the billing routes. */
#include "mgmt/api/billing_reply.h"

#include <errno.h>
#include <stdio.h>

#include "gw/config/settings.h"

bool api_query_choice(struct http_request *request, const char *name, const char *const *words,
		      int *out)
{
	const char *text = http_query(request, name);
	for (int i = 0; text && words[i]; i++) {
		if (!strcmp(words[i], text)) {
			*out = i;
			return true;
		}
	}
	if (!text)
		return true;
	struct buf list = { 0 };
	setting_list_choices(&list, words, "");
	api_refuse_field(request, 400, name, "%s must be %s", name, buf_string(&list));
	buf_free(&list);
	return false;
}

void api_reply_store_error(struct http_request *request, int err)
{
	if (err == -EIO)
		http_reply_problem(request, 503, "the store is away, or the gateway is stopping");
	else if (err == -EPROTONOSUPPORT)
		http_reply_problem(request, 500,
				   "a newer release wrote a record: upgrade this one");
	else
		http_reply_problem(request, 500, "a record in the store is damaged");
}

void api_reply_csv(struct http_request *request, const char *name, struct bytes body)
{
	char disposition[64];
	snprintf(disposition, sizeof(disposition), "attachment; filename=\"%s.csv\"", name);
	http_add_header(request, "Content-Disposition", disposition);
	http_reply(request, 200, "text/csv; charset=utf-8", body);
}

void api_add_alert(json_t *status, const char *kind, const char *object, const char *detail)
{
	json_array_append_new(json_object_get(status, "alerts"),
			      json_pack("{ss so so}", "kind", kind, "object", api_json_text(object),
					"detail", api_json_text(detail)));
}

json_t *api_json_money(int64_t amount)
{
	char text[MONEY_TEXT_SIZE];
	return json_string(money_format(text, amount));
}

json_t *api_json_bytes(struct bytes text)
{
	struct buf copy = { 0 };
	buf_add(&copy, text);
	json_t *json = api_json_text(buf_string(&copy));
	buf_free(&copy);
	return json;
}
