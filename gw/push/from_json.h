/* The `push` object of a message or a broadcast. */
#pragma once

#include <jansson.h>

#include "gw/push/compile.h"

/*
 * Compiles {"url", "text"}, or {"content_type"} with "content" or "content_base64". Fails with
 * -EINVAL for any other form, or as compile.h says. It keeps no state.
 */
int push_from_json(struct push_content *out, json_t *push, struct why *why);
