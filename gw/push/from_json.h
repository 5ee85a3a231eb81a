/* The `push` object of a message or a broadcast. Nothing here keeps state, so any thread may call.
 */
#pragma once

#include <jansson.h>

#include "gw/push/compile.h"

/* It borrows from the JSON. A zeroed struct is an empty one; free `decoded`, after a failure too.
 */
struct json_push {
	bool is_link;
	struct bytes url, text; /* of a link */
	struct bytes content_type, content;
	bool utf8;	   /* the content was a JSON string, and not base64 */
	struct bytes name; /* of a file */
	struct buf decoded;
};

/*
 * Reads {"url", "text"}, or {"content_type"} with "content" or "content_base64"; and "name" if it
 * may be a file. -EINVAL for any other form.
 */
int json_push_read(struct json_push *out, json_t *push, bool may_be_file, struct why *why);

/* Reads and compiles one that is no file. Fails as above, or as compile.h says. */
int push_from_json(struct push_content *out, json_t *push, struct why *why);
