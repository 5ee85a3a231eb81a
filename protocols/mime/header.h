/* MIME header lines and their parameters. Everything points into the input. */
#pragma once

#include <strings.h>

#include "base/bytes.h"

/* Both ignore letter case. They are inline so that a literal's length is known beforehand. */
static inline bool mime_starts_with(struct bytes text, const char *start)
{
	size_t len = strlen(start);
	return text.len >= len && (!len || !strncasecmp((const char *)text.ptr, start, len));
}

static inline bool mime_equal(struct bytes text, const char *word)
{
	return text.len == strlen(word) && mime_starts_with(text, word);
}

struct bytes mime_trim(struct bytes text);

/*
 * Takes a "Name: value" line off the front of *lines; false, taking nothing, if none is there. The
 * value is trimmed. A folded one keeps its inner line ends.
 */
bool mime_next_header(struct bytes *lines, struct bytes *name, struct bytes *value);

/* The first header of that name. Its ptr is NULL if there is none. */
struct bytes mime_header(struct bytes lines, const char *name);

/* A value without its parameters: "text/plain" of "text/plain; charset=utf-8". */
struct bytes mime_type(struct bytes value);

/* Takes the next parameter off *rest, which starts as the whole value. Quotes are removed. */
bool mime_next_parameter(struct bytes *rest, struct bytes *name, struct bytes *value);

/* The first parameter of that name. Its ptr is NULL if there is none. */
struct bytes mime_parameter(struct bytes value, const char *name);

/* Whether text is a token (RFC 9110, 5.6.2), and whether it is two of them around a '/'. */
bool mime_is_token(struct bytes text);
bool mime_is_type(struct bytes text);
