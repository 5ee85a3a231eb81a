/* Finds the encoding of an XML document and turns it into UTF-8. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

/*
 * Points *text at the document in UTF-8: within
 * itself, or within scratch, which the caller frees. -EBADMSG if it is not in the encoding that
 * xml_parse() describes.
 */
int xml_to_utf8(struct bytes *text, const char *charset, struct buf *scratch, struct why *why);
