/* Builds a document from what a parser reports, in the order of its text. */
#pragma once

#include "protocols/xml/tree.h"

struct xml_builder {
	struct xml_doc *doc;
	struct xml_element *open;  /* the innermost, or NULL */
	struct xml_element **link; /* where the next element goes */
	unsigned depth;
};

/* All of it is copied but for namespace_uri, which must last as long as the document. */
struct xml_tag {
	struct bytes name;
	const char *namespace_uri;
	unsigned line;
	unsigned attribute_count;
	struct xml_tag_attribute {
		struct bytes name;
		struct bytes value; /* it may hold what xml_read_reference() reads */
		bool in_namespace;
	} * attributes;
};

/* The length of a reference to one of <>&'" that starts the text, in its usual spelling; or 0. */
size_t xml_read_reference(struct bytes text, uint8_t *character);

/* The caller frees its doc with xml_free(), whether or not that gets finished. */
struct xml_builder xml_builder_new(void);

void xml_builder_open(struct xml_builder *builder, const struct xml_tag *tag);
void xml_builder_add_text(struct xml_builder *builder, struct bytes text);
void xml_builder_close(struct xml_builder *builder);
