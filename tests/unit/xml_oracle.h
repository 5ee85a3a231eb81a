/* Compares a document of ours with the tree that libxml2 builds by itself. The fuzzer uses it too.
 */
#pragma once

#include <libxml/parser.h>

#include "protocols/mime/header.h"
#include "protocols/xml/tree.h"

static inline bool oracle_equal(const char *ours, const xmlChar *theirs)
{
	return ours && theirs ? !strcmp(ours, (const char *)theirs) : !ours && !theirs;
}

static inline bool oracle_same_attributes(const struct xml_element *ours, const xmlNode *theirs)
{
	const xmlAttr *attribute = theirs->properties;
	for (unsigned i = 0; i < ours->attribute_count; i++, attribute = attribute->next) {
		const struct xml_attribute *own = &ours->attributes[i];
		if (!attribute || !oracle_equal(own->name, attribute->name) ||
		    own->in_namespace != !!attribute->ns ||
		    !oracle_equal(own->value,
				  attribute->children ? attribute->children->content : BAD_CAST ""))
			return false;
	}
	return !attribute;
}

static inline bool oracle_same_text(const struct xml_element *ours, const xmlNode *theirs)
{
	struct buf text = { 0 };
	for (const xmlNode *node = theirs->children; node; node = node->next) {
		if (node->type == XML_TEXT_NODE)
			buf_add_string(&text, (const char *)node->content);
	}
	bool same = bytes_equal(buf_bytes(&ours->text), mime_trim(buf_bytes(&text)));
	buf_free(&text);
	return same;
}

// NOLINTNEXTLINE(misc-no-recursion)
static inline bool oracle_same_elements(const struct xml_element *ours, xmlNode *theirs)
{
	for (; ours && theirs; ours = ours->next, theirs = xmlNextElementSibling(theirs)) {
		if (!oracle_equal(ours->name, theirs->name) || ours->line != theirs->line ||
		    !oracle_equal(ours->namespace_uri, theirs->ns ? theirs->ns->href : NULL) ||
		    !oracle_same_attributes(ours, theirs) || !oracle_same_text(ours, theirs) ||
		    !oracle_same_elements(ours->child, xmlFirstElementChild(theirs)))
			return false;
	}
	return !ours && !theirs;
}

static inline void oracle_ignore(void *arg, xmlError *error)
{
}

/* Only for text that xml_parse() has taken, which therefore declares no entity. */
static inline bool oracle_agrees(const struct xml_doc *ours, struct bytes utf8)
{
	xmlSetStructuredErrorFunc(NULL, oracle_ignore);
	xmlDoc *theirs = xmlReadMemory((const char *)utf8.ptr, (int)utf8.len, NULL, NULL,
				       XML_PARSE_NONET | XML_PARSE_NOCDATA | XML_PARSE_IGNORE_ENC);
	const xmlDtd *doctype = theirs ? theirs->intSubset : NULL;
	const xmlChar *id = doctype && doctype->ExternalID ? doctype->ExternalID : BAD_CAST "";
	bool same = theirs && oracle_equal(ours->public_id, doctype ? id : NULL) &&
		    oracle_same_elements(ours->root, xmlDocGetRootElement(theirs));
	xmlFreeDoc(theirs);
	return same;
}
