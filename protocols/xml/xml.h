/*
 * The one way to parse XML, and helpers to read the tree. Nothing is fetched and no entity is
 * expanded: a DOCTYPE is accepted, but declarations of entities and attributes are refused.
 */
#pragma once

#include <libxml/tree.h>

#include "base/buf.h"
#include "base/why.h"

#define XML_MAX_DEPTH 64
#define XML_MAX_ATTRIBUTES 64 /* of one element */
#define XML_MAX_NODES 500000  /* elements, attributes, comments and the like */

/*
 * The encoding is the first of: a byte-order mark or the look of UTF-16, `charset` (from a
 * Content-Type; may be NULL or empty), the XML declaration, UTF-8. The caller bounds the size.
 * On success *out has a root, all its text is UTF-8, and the caller frees it with xmlFreeDoc().
 * Otherwise -EBADMSG, and why has the line and the cause.
 */
int xml_parse(xmlDoc **out, struct bytes text, const char *charset, struct why *why);

/* The DOCTYPE's public identifier, or "". */
const char *xml_public_id(const xmlDoc *doc);

/* Names are compared without namespace and letter case. */
bool xml_is(const xmlNode *element, const char *name);

/* The first child, or the next sibling, that is an element of this name; of any, if it is NULL. */
xmlNode *xml_child(const xmlNode *parent, const char *name);
xmlNode *xml_next(const xmlNode *element, const char *name);

/* Values belong to the document. xml_attribute() gives NULL if there is no such attribute. */
const char *xml_attribute(const xmlNode *element, const char *name);
const char *xml_attribute_value(const xmlAttr *attribute);

/* Appends the element's own text, without the white space at its two ends. */
void xml_text(struct buf *out, const xmlNode *element);

static inline const char *xml_name(const xmlNode *element)
{
	return (const char *)element->name;
}
