/* An XML document in memory, and helpers to read it. All its strings are UTF-8, and its own. */
#pragma once

#include "base/buf.h"

struct xml_attribute {
	const char *name; /* without its prefix */
	const char *value;
	bool in_namespace;
};

struct xml_element {
	const char *name;	   /* without its prefix */
	const char *namespace_uri; /* or NULL */
	struct xml_element *parent;
	struct xml_element *child; /* the first */
	struct xml_element *next;
	struct buf text; /* its own, without the white space at its two ends */
	unsigned line;	 /* on which its start tag ends */
	unsigned attribute_count;
	struct xml_attribute attributes[];
};

struct xml_doc {
	struct xml_element *root;
	char *public_id;	     /* NULL without a DOCTYPE, and "" if that has none */
	struct _xmlDict *namespaces; /* NOLINT(bugprone-reserved-identifier): libxml2's name */
};

void xml_free(struct xml_doc *doc);

/* Names are compared without namespace and letter case. */
bool xml_is(const struct xml_element *element, const char *name);

/* The first child, or the next sibling, of this name; of any, if it is NULL. */
const struct xml_element *xml_child(const struct xml_element *parent, const char *name);
const struct xml_element *xml_next(const struct xml_element *element, const char *name);
size_t xml_count(const struct xml_element *parent, const char *name);

/* The value, or NULL if there is no such attribute. */
const char *xml_attribute(const struct xml_element *element, const char *name);

/* Appends the element's text. */
static inline void xml_text(struct buf *out, const struct xml_element *element)
{
	buf_add(out, buf_bytes(&element->text));
}
