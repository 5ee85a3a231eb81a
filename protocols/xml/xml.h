/*
 * The one way to parse XML. Nothing is fetched and no entity is expanded: a DOCTYPE is accepted,
 * but declarations of entities and attributes are refused.
 */
#pragma once

#include "base/why.h"
#include "protocols/xml/tree.h"

#define XML_MAX_DEPTH 64
#define XML_MAX_ATTRIBUTES 64 /* of one element */
#define XML_MAX_NODES 500000  /* elements, attributes, comments and the like */

/*
 * The encoding is the first of: a byte-order mark or the look of UTF-16, `charset` (from a
 * Content-Type; may be NULL or empty), the XML declaration, UTF-8. The caller bounds the size.
 * On success *out has a root, and the caller frees it with xml_free().
 * Otherwise -EBADMSG, and why has the line and the cause.
 */
int xml_parse(struct xml_doc **out, struct bytes text, const char *charset, struct why *why);
