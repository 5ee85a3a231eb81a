/* Reading and freeing a document. */
#include "protocols/xml/tree.h"

#include <stdlib.h>
#include <strings.h>

#include <libxml/parser.h>

// NOLINTNEXTLINE(misc-no-recursion): bounded by XML_MAX_DEPTH
static void free_elements(struct xml_element *element)
{
	for (struct xml_element *next; element; element = next) {
		next = element->next;
		free_elements(element->child);
		buf_free(&element->text);
		free(element);
	}
}

void xml_free(struct xml_doc *doc)
{
	if (!doc)
		return;
	free_elements(doc->root);
	free(doc->public_id);
	if (doc->namespaces)
		xmlDictFree(doc->namespaces);
	free(doc);
}

/* Most differ in their first letter, which spares the call. */
static bool names_match(const char *a, const char *b)
{
	return !((*a ^ *b) & ~0x20) && !strcasecmp(a, b);
}

bool xml_is(const struct xml_element *element, const char *name)
{
	return !name || names_match(element->name, name);
}

static const struct xml_element *find_element(const struct xml_element *element, const char *name)
{
	while (element && !xml_is(element, name))
		element = element->next;
	return element;
}

const struct xml_element *xml_child(const struct xml_element *parent, const char *name)
{
	return find_element(parent->child, name);
}

const struct xml_element *xml_next(const struct xml_element *element, const char *name)
{
	return find_element(element->next, name);
}

size_t xml_count(const struct xml_element *parent, const char *name)
{
	size_t count = 0;
	for (const struct xml_element *child = parent->child; child; child = child->next)
		count += xml_is(child, name);
	return count;
}

const char *xml_attribute(const struct xml_element *element, const char *name)
{
	for (unsigned i = 0; i < element->attribute_count; i++)
		if (names_match(element->attributes[i].name, name))
			return element->attributes[i].value;
	return NULL;
}
