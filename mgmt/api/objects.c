/* Accounts, links and the other objects of the configuration, by the table of settings. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/vector.h"
#include "mgmt/api/password.h"
#include "mgmt/api/routes.h"
#include "mgmt/api/tokens.h"
#include "mgmt/managed/managed.h"

/* A change under way. It lives in its request's memory. */
struct pending {
	struct http_request *request;
	struct gateway *gateway;
	struct change change;
};

static enum section_id section_of(const struct http_request *request)
{
	enum section_id id = 0;
	while (sections[id] != request->route->data)
		id++;
	return id;
}

static void reply_object(struct http_request *request, int status,
			 const struct source_object *object)
{
	char etag[OBJECT_ETAG_SIZE];
	if (object->revision)
		http_add_header(request, "ETag", object_etag(etag, object->revision));
	http_reply_json(request, status, source_to_json(object));
}

static void get_object(struct http_request *request, void *user)
{
	const struct gateway *gateway = user;
	enum section_id section = section_of(request);
	const char *name = http_param(request, "name");
	const struct source_object *object = config_source(gateway->config, section, name);
	if (object)
		reply_object(request, 200, object);
	else
		http_reply_problem(request, 404, "there is no %s \"%s\"", sections[section]->name,
				   name);
}

/* Of two with one name, the file's comes first. */
static int by_name(const void *a, const void *b)
{
	const struct source_object *x = *(const struct source_object *const *)a;
	const struct source_object *y = *(const struct source_object *const *)b;
	int order = strcmp(x->name, y->name);
	return order ? order : (x->revision > 0) - (y->revision > 0);
}

static void list_objects(struct http_request *request, void *user)
{
	static const char *const names[] = { "after", "limit", NULL };
	const struct gateway *gateway = user;
	const char *after = http_query(request, "after");
	size_t limit = 1000;
	if (!api_query_known(request, names) || !api_query_limit(request, &limit))
		return;
	VECTOR(const struct source_object *) found = { 0 };
	for (const struct source_object *object = config_sources(gateway->config); object;
	     object = object->next)
		if (sections[object->section] == request->route->data &&
		    (!after || strcmp(object->name, after) > 0))
			VECTOR_ADD(&found, object);
	if (found.count)
		qsort(found.items, found.count, sizeof(const struct source_object *), by_name);

	json_t *items = json_array();
	const char *last = "";
	size_t i = 0;
	for (; i < found.count && json_array_size(items) < limit; i++) {
		if (strcmp(found.items[i]->name, last) != 0)
			json_array_append_new(items, source_to_json(found.items[i]));
		last = found.items[i]->name;
	}
	json_t *next = i < found.count ? api_json_text(last) : NULL;
	free(found.items);
	api_reply_list(request, items, next);
}

/* The settings that were given, without the values of secrets. */
static void describe(struct buf *out, const struct change *change)
{
	const char *key;
	json_t *value;
	json_object_foreach(change->settings, key, value) {
		const struct setting *setting = setting_find(sections[change->section], key);
		bool hidden = setting && json_is_string(value) &&
			      setting_withholds(setting, json_string_value(value));
		char *text = hidden ? NULL : json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY);
		buf_printf(out, "%s%s=%s", out->len ? " " : "", key, text ? text : "(secret)");
		free(text);
	}
}

static void audit(const struct pending *pending, bool created)
{
	const struct change *change = &pending->change;
	const char *verb = created ? "created" : "changed";
	char action[64];
	struct buf detail = { 0 };
	snprintf(action, sizeof(action), "%s.%s", sections[change->section]->name,
		 change->verb == CHANGE_DELETE ? "deleted" : verb);
	describe(&detail, change);
	api_audit(pending->gateway, pending->request, action, change->name, "%s",
		  buf_string(&detail));
	buf_free(&detail);
}

static void refuse(const struct pending *pending, const struct change_result *result)
{
	static const struct {
		int err;
		int status;
	} statuses[] = {
		{ ENOENT, 404 }, { EROFS, 409 }, { EBUSY, 409 }, { ESTALE, 412 }, { EINVAL, 422 }
	};
	int status = 503;
	for (size_t i = 0; i < ARRAY_SIZE(statuses); i++)
		if (statuses[i].err == -result->err)
			status = statuses[i].status;
	if (result->field)
		api_refuse_field(pending->request, status, result->field, "%s", result->why);
	else
		http_reply_problem(pending->request, status, "%s", result->why);
}

static void on_changed(void *arg, const struct change_result *result)
{
	struct pending *pending = arg;
	const struct change *change = &pending->change;
	json_t *settings = change->settings;
	if (!result->err)
		audit(pending, result->created);
	if (!result->err && change->section == SECTION_USER && change->verb == CHANGE_DELETE)
		tokens_forget_user(pending->gateway, change->name);

	if (result->err)
		refuse(pending, result);
	else if (change->verb == CHANGE_DELETE)
		api_reply_done(pending->request);
	else
		reply_object(
			pending->request, result->created ? 201 : 200,
			config_source(pending->gateway->config, change->section, change->name));
	json_decref(settings);
}

static void on_password_hashed(void *arg, const char *hash)
{
	struct pending *pending = arg;
	json_t *settings = pending->change.settings;
	if (!hash) {
		json_decref(settings);
		return;
	}
	json_object_del(settings, "password");
	json_object_set_new(settings, "password_hash", json_string(hash));
	managed_change(pending->gateway, &pending->change, on_changed, pending);
}

/* Redis gets only the hashes of a user's secrets. Faulty ones stay as they are, to be refused. */
static void change_user(struct pending *pending)
{
	json_t *settings = pending->change.settings;
	const char *token = json_string_value(json_object_get(settings, "token"));
	const char *password = json_string_value(json_object_get(settings, "password"));
	/* Before a name comes into use again, whatever became of its last user. */
	if (!config_source(pending->gateway->config, SECTION_USER, pending->change.name) &&
	    pending->change.verb == CHANGE_PUT)
		tokens_forget_user(pending->gateway, pending->change.name);
	if (token && *token && !check_token(token, NULL)) {
		struct buf hash = { 0 };
		config_hash_token(&hash, token);
		json_object_del(settings, "token");
		json_object_set_new(settings, "token_hash", json_string(buf_string(&hash)));
		buf_free(&hash);
	}
	if (json_is_null(json_object_get(settings, "token")))
		json_object_set_new(settings, "token_hash", json_null());
	if (json_is_null(json_object_get(settings, "password")))
		json_object_set_new(settings, "password_hash", json_null());
	if (password)
		password_hash_for(pending->request, password, on_password_hashed, pending);
	else
		managed_change(pending->gateway, &pending->change, on_changed, pending);
}

/* Drops the members that a GET adds. Returns false if it has answered. */
static bool tidy_settings(struct http_request *request, json_t *settings,
			  const struct change *change)
{
	const char *key, *name = json_string_value(json_object_get(settings, "name"));
	json_t *value;
	void *next;
	struct why why;
	if (!json_is_object(settings)) {
		http_reply_problem(request, 400, "the body must be a JSON object");
		return false;
	}
	if (name && !section_same_name(change->section, name, change->name)) {
		api_refuse_field(request, 422, "name",
				 "name differs from the path; it cannot change");
		return false;
	}
	json_object_foreach_safe(settings, next, key, value)
	{
		if (source_json_is_read_only(key)) {
			json_object_del(settings, key);
		} else if (!setting_of_member(sections[change->section], key, &why)) {
			api_refuse_field(request, 400, key, "%s", why.text);
			return false;
		}
	}
	return true;
}

static bool read_change(struct http_request *request, struct change *change)
{
	const char *name = http_param(request, "name");
	const char *none_match = http_header(request, "If-None-Match");
	struct why why;
	if (request->verb != VERB_DELETE && !(change->settings = http_json_body(request)))
		return false;
	change->section = section_of(request);
	change->if_match = http_header(request, "If-Match");
	change->only_create = none_match && !strcmp(none_match, "*");
	change->verb = request->verb == VERB_PUT ? CHANGE_PUT : CHANGE_PATCH;
	if (request->verb == VERB_DELETE)
		change->verb = CHANGE_DELETE;
	if (check_name(name, &why)) {
		api_refuse_field(request, 422, "name", "%s", why.text);
		return false;
	}
	bytes_to_string(change->name, sizeof(change->name), bytes_of_string(name));
	return !change->settings || tidy_settings(request, change->settings, change);
}

static void change_object(struct http_request *request, void *user)
{
	struct change change = { 0 };
	if (!read_change(request, &change)) {
		json_decref(change.settings);
		return;
	}
	struct pending *pending = http_alloc(request, sizeof(*pending));
	*pending = (struct pending){ request, user, change };
	if (change.section == SECTION_USER && change.settings)
		change_user(pending);
	else
		managed_change(user, &pending->change, on_changed, pending);
}

static void get_schema(struct http_request *request, void *user)
{
	json_t *schemas = json_object();
	for (enum section_id id = 0; id < SECTION_COUNT; id++)
		if (sections[id]->plural)
			json_object_set_new(schemas, sections[id]->plural, config_schema(id));
	http_reply_json(request, 200, schemas);
}

static void add_alerts(json_t *status, struct gateway *gateway)
{
	if (gateway->managed && *managed_failure(gateway->managed))
		api_add_alert(status, "reload_failed", "configuration",
			      managed_failure(gateway->managed));
	for (const struct source_object *object = config_sources(gateway->config); object;
	     object = object->next)
		if (object->fault)
			api_add_alert(status, "object_not_in_force", object->name, object->fault);
}

/* clang-format off */
#define COLLECTION(path, section, readers, writers) \
	{ VERB_GET, path, list_objects, readers, &(section) }, \
	{ VERB_GET, path "/{name}", get_object, (readers) | API_PLAIN, &(section) }, \
	{ VERB_PUT | VERB_PATCH | VERB_DELETE, path "/{name}", change_object, \
	  (writers) | API_PLAIN, &(section) }
/* clang-format on */

static const struct http_route rows[] = {
	COLLECTION("/v1/accounts", account_section, API_VIEWER, API_ADMIN),
	COLLECTION("/v1/links", link_section, API_VIEWER, API_ADMIN),
	COLLECTION("/v1/routes", route_section, API_VIEWER, API_ADMIN),
	COLLECTION("/v1/areas", area_section, API_VIEWER, API_OPERATOR),
	COLLECTION("/v1/aliases", alias_section, API_VIEWER, API_OPERATOR),
	COLLECTION("/v1/channels", channel_section, API_VIEWER, API_ADMIN),
	COLLECTION("/v1/tariffs", tariff_section, API_VIEWER, API_BILLING),
	COLLECTION("/v1/tariff_rules", tariff_rule_section, API_VIEWER, API_BILLING),
	COLLECTION("/v1/users", user_section, API_ADMIN, API_ADMIN),
	{ VERB_GET, "/v1/schema", get_schema, .access = API_VIEWER | API_PLAIN },
};

API_DESCRIPTION(objects);

const struct api_routes object_routes = { rows, ARRAY_SIZE(rows), objects_description,
					  .status = add_alerts };
