/* Base64 (RFC 4648). */
#pragma once

#include "base/buf.h"

/* Appends the standard alphabet with padding and no line breaks. */
void base64_encode(struct buf *out, struct bytes data);

/*
 * Appends the bytes. White space is skipped, padding is optional, and the URL-safe alphabet is
 * read too. -EINVAL for anything else.
 */
int base64_decode(struct buf *out, struct bytes text);
