/* An element, its attributes and their strings are one allocation. */
#include "protocols/xml/builder.h"

#include <ctype.h>

#include "base/alloc.h"

struct xml_builder xml_builder_new(void)
{
	struct xml_doc *doc = xmalloc(sizeof(*doc));
	*doc = (struct xml_doc){ 0 };
	return (struct xml_builder){ .doc = doc, .link = &doc->root };
}

size_t xml_read_reference(struct bytes text, uint8_t *character)
{
	static const struct {
		char text[sizeof("&quot;")];
		uint8_t character;
	} references[] = {
		{ "&amp;", '&' },  { "&#38;", '&' }, { "&#39;", '\'' }, { "&apos;", '\'' },
		{ "&quot;", '"' }, { "&lt;", '<' },  { "&gt;", '>' },
	};
	for (size_t i = 0; text.len && *text.ptr == '&' && i < ARRAY_SIZE(references); i++) {
		size_t len = strlen(references[i].text);
		if (len <= text.len && !memcmp(text.ptr, references[i].text, len)) {
			*character = references[i].character;
			return len;
		}
	}
	return 0;
}

static const char *copy_name(struct writer *w, struct bytes name)
{
	const char *start = (const char *)w->ptr + w->len;
	write_bytes(w, name);
	write_u8(w, 0);
	return start;
}

static const char *copy_value(struct writer *w, struct bytes value)
{
	const char *start = (const char *)w->ptr + w->len;
	struct reader r = reader_of(value);
	for (const uint8_t *found; r.left && (found = memchr(r.ptr, '&', r.left));) {
		write_bytes(w, read_bytes(&r, (size_t)(found - r.ptr)));
		uint8_t character = '&';
		size_t len = xml_read_reference(bytes_of(r.ptr, r.left), &character);
		read_bytes(&r, MAX(len, 1));
		write_u8(w, character);
	}
	copy_name(w, bytes_of(r.ptr, r.left));
	return start;
}

void xml_builder_open(struct xml_builder *builder, const struct xml_tag *tag)
{
	unsigned count = tag->attribute_count;
	size_t strings = tag->name.len + 1;
	for (unsigned i = 0; i < count; i++)
		strings += tag->attributes[i].name.len + 1 + tag->attributes[i].value.len + 1;
	struct xml_element *element =
		xmalloc(sizeof(*element) + count * sizeof(*element->attributes) + strings);
	struct writer w = writer_of(element->attributes + count, strings);
	*element = (struct xml_element){
		.name = copy_name(&w, tag->name),
		.namespace_uri = tag->namespace_uri,
		.parent = builder->open,
		.line = tag->line,
		.attribute_count = count,
	};
	for (unsigned i = 0; i < count; i++) {
		element->attributes[i].name = copy_name(&w, tag->attributes[i].name);
		element->attributes[i].value = copy_value(&w, tag->attributes[i].value);
		element->attributes[i].in_namespace = tag->attributes[i].in_namespace;
	}
	*builder->link = builder->open = element;
	builder->link = &element->child;
	builder->depth++;
}

void xml_builder_add_text(struct xml_builder *builder, struct bytes text)
{
	struct buf *own = &builder->open->text;
	while (!own->len && text.len && isspace(*text.ptr))
		text = bytes_of(text.ptr + 1, text.len - 1);
	buf_add(own, text);
}

void xml_builder_close(struct xml_builder *builder)
{
	struct xml_element *element = builder->open;
	while (element->text.len && isspace(element->text.ptr[element->text.len - 1]))
		element->text.len--;
	builder->open = element->parent;
	builder->link = &element->next;
	builder->depth--;
}
