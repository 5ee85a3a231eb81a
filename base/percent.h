/* Percent-encoding (RFC 3986, 2.1). */
#pragma once

#include "base/buf.h"

/*
 * Decodes %XX and '+' into out, which needs text.len bytes, and returns the length. A '%' without
 * two hex digits stands for itself.
 */
size_t form_decode(uint8_t *out, struct bytes text);

/* The same for a segment of a path, where '+' is itself. */
size_t percent_decode(uint8_t *out, struct bytes text);

/* Appends data with all but letters, digits and "-._~" as %XX: safe in any part of a URL. */
void percent_encode(struct buf *out, struct bytes data);
