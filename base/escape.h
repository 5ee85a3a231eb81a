/* Makes bytes from a peer safe to show, in each place where they could pass for more than text. */
#pragma once

#include "base/buf.h"

/* For a log or a terminal: control characters and broken UTF-8 become \n, \r, \t or \xNN. */
void escape_line(struct buf *out, struct bytes text);

/* A JSON string, with its quotes. Broken UTF-8 becomes U+FFFD. */
void escape_json(struct buf *out, struct bytes text);

/* A CSV field. One that a spreadsheet would run as a formula is led by an apostrophe. */
void escape_csv(struct buf *out, struct bytes text);
