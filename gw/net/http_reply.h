/* Answering a request. Each http_reply function ends the request: do not touch it afterwards. */
#pragma once

#include <jansson.h>

#include "gw/net/http_server.h"

/* Adds a header to the coming reply. Control characters in the value become spaces. */
void http_add_header(struct http_request *request, const char *name, const char *value);

/* The body is copied, and may point into the request. content_type may be NULL if it is empty. */
void http_reply(struct http_request *request, int status, const char *content_type,
		struct bytes body);

#define HTTP_CLIENT_GONE SIZE_MAX

/*
 * A long reply in parts, of which only the last call ends the request. Add a part when little is
 * unsent. If the parts are not the whole `length`, the connection closes.
 */
void http_reply_begin(struct http_request *request, int status, const char *content_type,
		      size_t length);
void http_reply_more(struct http_request *request, struct bytes part);
size_t http_reply_unsent(struct http_request *request); /* or HTTP_CLIENT_GONE */
void http_reply_end(struct http_request *request, bool whole);

/* Takes over the reference to json. NULL, as from a failed json_pack(), gives a 500. */
void http_reply_json(struct http_request *request, int status, json_t *json);

/* application/problem+json with `title`, `status` and this `detail`, which may hold any bytes. */
void http_reply_problem(struct http_request *request, int status, const char *format, ...)
	PRINTF(3, 4);

/* The same with the members of `extra` added, whose reference it takes over. */
void http_reply_problem_with(struct http_request *request, int status, json_t *extra,
			     const char *detail);

/*
 * Parses the body, which may have a byte-order mark or be UTF-16. The caller owns the result. If it
 * is not a JSON object or array, or repeats a key, this answers 400 and returns NULL.
 */
json_t *http_json_body(struct http_request *request);

/* "Not Found" for 404. */
const char *http_status_text(int status);
