/*
 * The form in which words are compared. Letter case, full-width forms and invisible characters do
 * not count. A run of letters or of digits stands between single spaces, so that it matches only as
 * a whole. Scripts without spaces match anywhere, and across spaces and symbols, but not across the
 * punctuation that ends a clause. Bytes that are not UTF-8 count as such punctuation.
 */
#pragma once

#include "base/buf.h"

/* Appends the folded form. It starts and ends with a space only where a run does. */
void fold_text(struct buf *out, struct bytes utf8);

/* Whether two texts are the same when folded. */
bool fold_equal(struct bytes a, struct bytes b);
