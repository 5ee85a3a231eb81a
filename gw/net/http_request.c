/* Reading a parsed request: its route, parameters, headers and credentials. */
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/base64.h"
#include "gw/net/http_exchange.h"
#include "gw/net/http_form.h"
#include "gw/net/http_reply.h"

struct http_scrap {
	struct http_scrap *next;
	max_align_t data[];
};

void *http_alloc(struct http_request *request, size_t size)
{
	struct http_exchange *exchange = http_exchange_of(request);
	struct http_scrap *scrap = xcalloc(1, sizeof(*scrap) + size);
	scrap->next = exchange->scraps;
	exchange->scraps = scrap;
	return scrap->data;
}

void http_exchange_free_scraps(struct http_exchange *exchange)
{
	while (exchange->scraps) {
		struct http_scrap *scrap = exchange->scraps;
		exchange->scraps = scrap->next;
		free(scrap);
	}
}

void http_exchange_free(struct http_exchange *exchange)
{
	http_exchange_free_scraps(exchange);
	buf_free(&exchange->head);
	buf_free(&exchange->body);
	buf_free(&exchange->reply_headers);
	free(exchange);
}

/* Walks a path along a pattern. If `wanted` names one of its parameters, that goes to *found. */
static bool match(const char *pattern, const char *path, const char *wanted, struct bytes *found)
{
	while (*pattern) {
		if (*pattern != '{') {
			if (*pattern++ != *path++)
				return false;
			continue;
		}
		struct bytes name = bytes_of(pattern + 1, strcspn(pattern + 1, "}"));
		struct bytes segment = bytes_of(path, strcspn(path, "/"));
		if (!segment.len)
			return false;
		if (wanted && bytes_equal(name, bytes_of_string(wanted)))
			*found = segment;
		pattern += name.len + 2;
		path += segment.len;
	}
	return !*path;
}

static void refuse_verb(struct http_request *request, unsigned verbs)
{
	static const char *const names[] = { "GET, HEAD", "POST", "PUT", "PATCH", "DELETE" };
	struct buf list = { 0 };
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (verbs & BIT(i))
			buf_printf(&list, "%s%s", list.len ? ", " : "", names[i]);
	http_add_header(request, "Allow", buf_string(&list));
	http_reply_problem(request, 405, "this path takes only %s", buf_string(&list));
	buf_free(&list);
}

const struct http_table *http_find_route(struct http_request *request,
					 const struct http_table *tables, size_t count)
{
	unsigned other_verbs = 0;
	for (size_t t = 0; t < count; t++) {
		for (size_t i = 0; i < tables[t].count; i++) {
			const struct http_route *route = &tables[t].routes[i];
			if (!match(route->pattern, request->path, NULL, NULL))
				continue;
			if (route->verbs & request->verb) {
				request->route = route;
				return &tables[t];
			}
			other_verbs |= route->verbs;
		}
	}
	if (other_verbs)
		refuse_verb(request, other_verbs);
	else
		http_reply_problem(request, 404, "there is nothing at %.200s", request->path);
	return NULL;
}

static const char *decoded_text(const struct http_request *request, struct bytes encoded,
				size_t (*decode)(uint8_t *, struct bytes))
{
	uint8_t *raw = xmalloc(encoded.len + 1);
	size_t len = decode(raw, encoded);
	/* Each NUL came from the three characters that it turns back into. */
	char *text = http_alloc(&http_exchange_of(request)->request, encoded.len + 1);
	char *end = text;
	for (size_t i = 0; i < len; i++) {
		if (raw[i])
			*end++ = (char)raw[i];
		else
			end = stpcpy(end, "%00");
	}
	free(raw);
	return text;
}

const char *http_param(const struct http_request *request, const char *name)
{
	struct bytes found = { 0 };
	match(request->route->pattern, request->path, name, &found);
	return found.len ? decoded_text(request, found, percent_decode) : NULL;
}

const char *http_query(struct http_request *request, const char *name)
{
	struct bytes form = request->query, key, value;
	while (form_next(&form, &key, &value))
		if (bytes_equal(key, bytes_of_string(name)))
			return decoded_text(request, value, form_decode);
	return NULL;
}

const char *http_header(const struct http_request *request, const char *name)
{
	const struct http_exchange *exchange = http_exchange_of(request);
	const char *head = (const char *)exchange->head.ptr;
	for (const char *at = head + exchange->headers_at; at < head + exchange->head.len;) {
		const char *value = at + strlen(at) + 1;
		if (!strcasecmp(at, name))
			return value;
		at = value + strlen(value) + 1;
	}
	return NULL;
}

bool http_content_type_is(const struct http_request *request, const char *type)
{
	const char *value = http_header(request, "Content-Type");
	size_t len = strlen(type);
	return value && strcspn(value, "; \t") == len && !strncasecmp(value, type, len);
}

static const char *credentials(const struct http_request *request, const char *scheme)
{
	const char *value = http_header(request, "Authorization");
	size_t len = strlen(scheme);
	if (!value || strncasecmp(value, scheme, len) != 0 || value[len] != ' ')
		return NULL;
	return value + len + strspn(value + len, " ");
}

bool http_basic(struct http_request *request, const char **name, const char **secret)
{
	const char *encoded = credentials(request, "Basic");
	if (!encoded)
		return false;
	struct buf pair = { 0 };
	bool valid = !base64_decode(&pair, bytes_of_string(encoded)) &&
		     strlen(buf_string(&pair)) == pair.len && memchr(pair.ptr, ':', pair.len);
	if (valid) {
		char *copy = memcpy(http_alloc(request, pair.len + 1), pair.ptr, pair.len);
		*name = strsep(&copy, ":");
		*secret = copy;
	}
	buf_free(&pair);
	return valid;
}

const char *http_bearer(const struct http_request *request)
{
	return credentials(request, "Bearer");
}
