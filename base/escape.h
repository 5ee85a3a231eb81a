/* Makes bytes from a peer safe to show, in each place where they could pass for more than text. */
#pragma once

#include "base/buf.h"

/* The length of the UTF-8 character that text starts with, or 0 if there is no valid one. */
size_t escape_utf8_length(struct bytes text);
/* How many of its first bytes are UTF-8. iconv lets values past U+10FFFF through; this does not. */
size_t escape_utf8_span(struct bytes text);
bool escape_is_utf8(struct bytes text);

/* For a log or a terminal: control characters and broken UTF-8 become \n, \r, \t or \xNN. */
void escape_line(struct buf *out, struct bytes text);

/* A JSON string, with its quotes. Broken UTF-8 becomes U+FFFD. */
void escape_json(struct buf *out, struct bytes text);

/* A CSV field. One that a spreadsheet would run as a formula is led by an apostrophe. */
void escape_csv(struct buf *out, struct bytes text);
