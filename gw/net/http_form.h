/* Query strings and application/x-www-form-urlencoded bodies. Values may hold any byte. */
#pragma once

#include "base/buf.h"

/*
 * Takes the next pair off the front of *form, still encoded; false at the end. "&&" is skipped and
 * "&flag" has an empty value.
 */
bool form_next(struct bytes *form, struct bytes *name, struct bytes *value);

/*
 * Decodes %XX and '+' into out, which needs text.len bytes, and returns the length. A '%' without
 * two hex digits stands for itself.
 */
size_t form_decode(uint8_t *out, struct bytes text);

/* The same for a segment of a path, where '+' is itself. */
size_t percent_decode(uint8_t *out, struct bytes text);

/* Appends data with all but letters, digits and "-._~" as %XX: safe in any part of a URL. */
void percent_encode(struct buf *out, struct bytes data);
