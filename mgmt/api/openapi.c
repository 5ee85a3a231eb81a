/*
 * /openapi.json is made from the route tables, which give paths, verbs and roles, and from each
 * subject's description, a JSON object in this short form:
 *
 *	"POST /v1/things/{name}": {"summary": "…", "query": {"limit?": "integer"}, "body": SHAPE,
 *				   "201": SHAPE, "204": null}
 *	"#Thing": SHAPE
 *
 * A SHAPE is "string", "integer", "number", "boolean", "time", "object" (any), "#Thing", words
 * as in "up|down", a media type such as "text/csv", [SHAPE] for an array, or {"member": SHAPE},
 * where the member "*" stands for any name. A '?' after a member makes it optional, and after a
 * SHAPE that is a string lets it be null. [SHAPE, SHAPE, …] is any one of them. "#account" and
 * the like are the sections of the configuration, and "#account_patch" lets each setting be null.
 * "headers" is like "query", and "answer_headers" lists what a success may carry. Errors need no
 * description.
 */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/version.h"
#include "gw/config/managed.h"
#include "mgmt/api/routes.h"

static const struct {
	enum http_verb verb;
	const char *name, *key;
} verbs[] = {
	{ VERB_GET, "GET", "get" },	     { VERB_POST, "POST", "post" },
	{ VERB_PUT, "PUT", "put" },	     { VERB_PATCH, "PATCH", "patch" },
	{ VERB_DELETE, "DELETE", "delete" },
};

/* Takes the '?' off a name or a shape. */
static bool take_mark(char *out, size_t size, const char *text)
{
	size_t len = strcspn(text, "?");
	bytes_to_string(out, size, bytes_of(text, len));
	return text[len];
}

static json_t *words_schema(char *words)
{
	json_t *values = json_array();
	for (char *rest, *word = strtok_r(words, "|", &rest); word;
	     word = strtok_r(NULL, "|", &rest))
		json_array_append_new(values, json_string(word));
	return json_pack("{ss so}", "type", "string", "enum", values);
}

static json_t *or_null(json_t *schema)
{
	return json_pack("{s[o {ss}]}", "anyOf", schema, "type", "null");
}

static json_t *named_schema(const char *shape)
{
	char name[512];
	bool nullable = take_mark(name, sizeof(name), shape);
	json_t *schema;
	if (*name == '#')
		schema = json_pack("{ss+}", "$ref", "#/components/schemas/", name + 1);
	else if (strchr(name, '|'))
		schema = words_schema(name);
	else if (!strcmp(name, "time"))
		schema = json_pack("{ss ss}", "type", "string", "format", "date-time");
	else
		schema = json_pack("{ss}", "type", strchr(name, '/') ? "string" : name);
	return nullable ? or_null(schema) : schema;
}

static json_t *schema_of(json_t *shape);

/* NOLINTNEXTLINE(misc-no-recursion): the shapes are our own */
static json_t *object_schema(json_t *shape)
{
	json_t *properties = json_object(), *required = json_array(), *member;
	json_t *schema = json_pack("{ss so so}", "type", "object", "properties", properties,
				   "required", required);
	const char *key;
	json_object_foreach(shape, key, member) {
		char name[64];
		bool optional = take_mark(name, sizeof(name), key);
		if (!strcmp(name, "*")) {
			json_object_set_new(schema, "additionalProperties", schema_of(member));
			continue;
		}
		json_object_set_new(properties, name, schema_of(member));
		if (!optional)
			json_array_append_new(required, json_string(name));
	}
	return schema;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static json_t *schema_of(json_t *shape)
{
	if (json_is_string(shape))
		return named_schema(json_string_value(shape));
	if (json_is_object(shape))
		return object_schema(shape);
	if (json_array_size(shape) == 1)
		return json_pack("{ss so}", "type", "array", "items",
				 schema_of(json_array_get(shape, 0)));
	json_t *choices = json_array(), *choice;
	size_t i;
	json_array_foreach(shape, i, choice)
		json_array_append_new(choices, schema_of(choice));
	return json_pack("{so}", "anyOf", choices);
}

static const char *media_type(const json_t *shape)
{
	const char *text = json_string_value(shape);
	return text && strchr(text, '/') ? text : NULL;
}

/* A choice that has media types among its shapes gives a content for each. */
static json_t *content_of(json_t *shape)
{
	json_t *content = json_object(), *as_json = json_array(), *choice;
	json_t *choices = json_array_size(shape) > 1 ? json_incref(shape) : json_pack("[O]", shape);
	size_t i;
	json_array_foreach(choices, i, choice) {
		if (media_type(choice))
			json_object_set_new(content, media_type(choice), json_object());
		else
			json_array_append(as_json, choice);
	}
	size_t count = json_array_size(as_json);
	if (count)
		json_object_set_new(
			content, "application/json",
			json_pack("{so}", "schema",
				  schema_of(count > 1 ? as_json : json_array_get(as_json, 0))));
	json_decref(choices);
	json_decref(as_json);
	return content;
}

static void add_parameters(json_t *parameters, const char *place, json_t *shapes)
{
	const char *key;
	json_t *shape;
	json_object_foreach(shapes, key, shape) {
		char name[64];
		bool optional = take_mark(name, sizeof(name), key);
		json_array_append_new(parameters,
				      json_pack("{ss ss sb so}", "name", name, "in", place,
						"required", !optional, "schema", schema_of(shape)));
	}
}

static json_t *parameters_of(const char *pattern, const json_t *described)
{
	json_t *parameters = json_array();
	for (const char *at = pattern; (at = strchr(at, '{')); at++)
		json_array_append_new(parameters,
				      json_pack("{ss% ss sb s{ss}}", "name", at + 1,
						strcspn(at + 1, "}"), "in", "path", "required",
						true, "schema", "type", "string"));
	add_parameters(parameters, "query", json_object_get(described, "query"));
	add_parameters(parameters, "header", json_object_get(described, "headers"));
	return parameters;
}

static json_t *answer_headers_of(const json_t *described)
{
	json_t *names = json_object_get(described, "answer_headers"), *name;
	json_t *headers = names ? json_object() : NULL;
	size_t i;
	json_array_foreach(names, i, name)
		json_object_set_new(headers, json_string_value(name),
				    json_pack("{so}", "schema", named_schema("string")));
	return headers;
}

static json_t *responses_of(json_t *described)
{
	json_t *responses =
		json_pack("{s{ss}}", "default", "$ref", "#/components/responses/Problem");
	const char *key;
	json_t *shape;
	json_object_foreach(described, key, shape) {
		if (!isdigit((unsigned char)*key))
			continue;
		const char *words = http_status_text((int)strtol(key, NULL, 10));
		json_object_set_new(responses, key,
				    json_pack("{ss so* so*}", "description", words, "headers",
					      answer_headers_of(described), "content",
					      json_is_null(shape) ? NULL : content_of(shape)));
	}
	return responses;
}

static json_t *operation_of(const struct http_route *route, json_t *described)
{
	json_t *operation = json_pack(
		"{sO* so so}", "summary", json_object_get(described, "summary"), "parameters",
		parameters_of(route->pattern, described), "responses", responses_of(described));
	json_t *body = json_object_get(described, "body");
	if (body)
		json_object_set_new(
			operation, "requestBody",
			json_pack("{sb so}", "required", true, "content", content_of(body)));
	if (route->access & API_PUBLIC) {
		json_object_set_new(operation, "security", json_array());
		return operation;
	}
	json_t *roles = json_array();
	for (enum role role = ROLE_VIEWER; role <= ROLE_ADMIN; role++)
		if (role == ROLE_ADMIN || route->access & BIT(role))
			json_array_append_new(roles, json_string(role_name(role)));
	json_object_set_new(operation, "x-roles", roles);
	return operation;
}

/* A route of the API proper is listed even without a description, so that a test can miss that. */
static void add_route(json_t *paths, const struct http_route *route, json_t *description)
{
	for (size_t i = 0; i < ARRAY_SIZE(verbs); i++) {
		char key[128];
		snprintf(key, sizeof(key), "%s %s", verbs[i].name, route->pattern);
		json_t *described = json_object_get(description, key);
		if (!(route->verbs & verbs[i].verb) ||
		    (!described && strncmp(route->pattern, "/v1/", strlen("/v1/")) != 0))
			continue;
		if (!json_object_get(paths, route->pattern))
			json_object_set_new(paths, route->pattern, json_object());
		json_object_set_new(json_object_get(paths, route->pattern), verbs[i].key,
				    operation_of(route, described));
	}
}

static void add_subject(json_t *paths, json_t *schemas, const struct api_routes *table)
{
	json_t *description = table->description ? json_loads(table->description, 0, NULL) : NULL;
	const char *key;
	json_t *shape;
	json_object_foreach(description, key, shape) {
		if (*key == '#')
			json_object_set_new(schemas, key + 1, schema_of(shape));
	}
	for (size_t i = 0; i < table->count; i++)
		add_route(paths, &table->rows[i], description);
	json_decref(description);
}

static json_t *patch_schema(enum section_id id)
{
	json_t *schema = config_schema(id), *setting;
	json_t *properties = json_object_get(schema, "properties");
	const char *name;
	json_object_foreach(properties, name, setting) {
		if (!json_is_true(json_object_get(setting, "readOnly")))
			json_object_set_new(properties, name, or_null(json_incref(setting)));
	}
	return schema;
}

static json_t *section_schemas(void)
{
	json_t *schemas = json_object();
	for (enum section_id id = 0; id < SECTION_COUNT; id++) {
		if (!sections[id]->plural)
			continue;
		char patch[64];
		snprintf(patch, sizeof(patch), "%s_patch", sections[id]->name);
		json_object_set_new(schemas, sections[id]->name, config_schema(id));
		json_object_set_new(schemas, patch, patch_schema(id));
	}
	return schemas;
}

static json_t *openapi_document(void)
{
	json_t *paths = json_object(), *schemas = section_schemas();
	for (const struct api_routes *const *table = api_tables; *table; table++)
		add_subject(paths, schemas, *table);
	json_t *problem = json_pack("{ss s{s{s{ss}}}}", "description", "The cause is in `detail`.",
				    "content", "application/problem+json", "schema", "$ref",
				    "#/components/schemas/Problem");
	return json_pack("{ss s{ss ss} s[{s[]}] so s{so s{so} s{s{ss ss}}}}", "openapi", "3.1.0",
			 "info", "title", "ismg management API", "version", ISMG_VERSION,
			 "security", "token", "paths", paths, "components", "schemas", schemas,
			 "responses", "Problem", problem, "securitySchemes", "token", "type",
			 "http", "scheme", "bearer");
}

static void get_document(struct http_request *request, void *user)
{
	/* It never changes, and anyone may ask for it. */
	static char *text;
	if (!text) {
		json_t *document = openapi_document();
		text = json_dumps(document, JSON_COMPACT);
		json_decref(document);
	}
	http_reply(request, 200, "application/json", bytes_of_string(text));
}

static const struct http_route rows[] = {
	{ VERB_GET, "/openapi.json", get_document, .access = API_PUBLIC },
};

API_DESCRIPTION(openapi);

const struct api_routes openapi_routes = {
	.rows = rows,
	.count = ARRAY_SIZE(rows),
	.description = openapi_description,
};
