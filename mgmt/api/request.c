/* What a request says: its path, its query and its body. */
#include "mgmt/api/routes.h"

#include <stdio.h>

#include "base/civil.h"
#include "base/decimal.h"
#include "base/nearest.h"
#include "gw/config/settings.h"
#include "gw/net/http_form.h"

char *api_copy(struct http_request *request, const char *text)
{
	size_t size = strlen(text) + 1;
	return memcpy(http_alloc(request, size), text, size);
}

bool api_parse_id(const char *text, uint64_t *id)
{
	return decimal_parse(id, bytes_of_string(text));
}

json_t *api_body(struct http_request *request, const struct json_member *members, size_t required)
{
	json_t *body = request->body.len ? http_json_body(request) : json_object();
	if (!body)
		return NULL;
	const char *field;
	struct why why;
	size_t given = 0;
	while (given < required && json_member_of(body, members[given].name))
		given++;
	if (!json_is_object(body))
		http_reply_problem(request, 400, "the body must be a JSON object");
	else if (json_check_members(body, members, &field, &why))
		api_refuse_field(request, 400, field, "%s", why.text);
	else if (given < required)
		api_refuse_field(request, 400, members[given].name, "%s is missing",
				 members[given].name);
	else
		return body;
	json_decref(body);
	return NULL;
}

const char *api_member(const json_t *object, const char *name)
{
	return json_string_value(json_object_get(object, name));
}

bool api_member_within(struct http_request *request, const json_t *body, const char *name, int min,
		       int max, int *out)
{
	const json_t *member = json_member_of(body, name);
	json_int_t value = json_integer_value(member);
	if (member && (value < min || value > max)) {
		api_refuse_field(request, 422, name, "%s must be from %d to %d", name, min, max);
		return false;
	}
	if (member)
		*out = (int)value;
	return true;
}

bool api_account_named(struct gateway *gateway, struct http_request *request, const char *name,
		       struct account **out)
{
	const struct account_conf *conf = config_account(gateway->config, bytes_of_string(name));
	if (conf)
		*out = core_account(gateway->core, conf);
	else
		api_refuse_field(request, 422, "account", "there is no account \"%s\"", name);
	return conf;
}

struct account *api_path_account(struct gateway *gateway, struct http_request *request)
{
	const char *name = http_param(request, "name");
	const struct account_conf *conf = config_account(gateway->config, bytes_of_string(name));
	if (conf)
		return core_account(gateway->core, conf);
	http_reply_problem(request, 404, "there is no account \"%s\"", name);
	return NULL;
}

const char *api_key_scope(struct http_request *request)
{
	char scope[sizeof("user/") + CONFIG_NAME_MAX];
	snprintf(scope, sizeof(scope), "user/%s", api_user(request)->name);
	return api_copy(request, scope);
}

static void refuse_parameter(struct http_request *request, const char *name,
			     const char *const *names)
{
	struct nearest nearest = { .word = name };
	for (size_t i = 0; names[i]; i++)
		nearest_offer(&nearest, names[i]);
	api_refuse_field(request, 400, name, "unknown parameter \"%s\"%s", name,
			 nearest_hint(&nearest));
}

bool api_query_known(struct http_request *request, const char *const *names)
{
	struct bytes form = request->query, encoded, value;
	unsigned seen = 0;
	while (form_next(&form, &encoded, &value)) {
		char *name = http_alloc(request, encoded.len + 1);
		form_decode((uint8_t *)name, encoded);
		unsigned i = 0;
		while (names[i] && strcmp(names[i], name) != 0)
			i++;
		if (!names[i]) {
			refuse_parameter(request, name, names);
			return false;
		}
		if (seen & BIT(i)) {
			api_refuse_field(request, 400, name, "%s is given twice", name);
			return false;
		}
		seen |= BIT(i);
	}
	return true;
}

bool api_query_limit(struct http_request *request, size_t *out)
{
	const char *text = http_query(request, "limit");
	uint64_t limit;
	if (!text)
		return true;
	if (!api_parse_id(text, &limit) || !limit || limit > API_LIMIT_MAX) {
		api_refuse_field(request, 400, "limit", "limit must be from 1 to %d",
				 API_LIMIT_MAX);
		return false;
	}
	*out = limit;
	return true;
}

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

static int parse_date(int64_t *ms, const char *text, struct why *why)
{
	char midnight[CIVIL_TEXT_SIZE];
	snprintf(midnight, sizeof(midnight), "%sT00:00:00Z", text);
	int err = civil_parse(ms, bytes_of_string(midnight), why);
	if (!err) {
		struct civil date = civil_from_ms(*ms, 0);
		*ms = civil_local_to_ms(&date);
	}
	return err;
}

bool api_query_time(struct http_request *request, const char *name, int64_t *out_ms)
{
	const char *text = http_query(request, name);
	if (!text)
		return true;
	struct why why;
	int err = strlen(text) == strlen("2026-01-31")
			  ? parse_date(out_ms, text, &why)
			  : civil_parse(out_ms, bytes_of_string(text), &why);
	if (err)
		api_refuse_field(request, 400, name, "%s: %s", name, why.text);
	return !err;
}

const char *api_query_number(struct http_request *request, const char *name)
{
	const char *text = http_query(request, name);
	if (!text || *text != ' ')
		return text;
	char *copy = api_copy(request, text);
	*copy = '+';
	return copy;
}
