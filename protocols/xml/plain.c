/* Takes no more than is well-formed beyond doubt, so that only libxml2 ever refuses a document. */
#include "protocols/xml/plain.h"

#include "base/alloc.h"
#include "base/charset.h"
#include "protocols/xml/builder.h"
#include "protocols/xml/write.h"

enum {
	MAX_BYTES = 16 * 1024,
	MAX_ATTRIBUTES = 16,
	MAX_DEPTH = 16,
};

/* What a byte may be part of. */
enum {
	IN_NAME = 1 << 0,
	IN_ID = 1 << 1, /* a DOCTYPE's public id or URL */
	IN_VALUE = 1 << 2,
	IN_TEXT = 1 << 3,
	IN_ANY = IN_NAME | IN_ID | IN_VALUE | IN_TEXT,
	IN_CONTENT = IN_VALUE | IN_TEXT,
};

/* clang-format off */
static const uint8_t classes[256] = {
	['a' ... 'z'] = IN_ANY, ['A' ... 'Z'] = IN_ANY, ['0' ... '9'] = IN_ANY,
	['-' ... '.'] = IN_ANY, ['_'] = IN_ANY,
	[' '] = IN_ID | IN_CONTENT, ['/'] = IN_ID | IN_CONTENT, [':'] = IN_ID | IN_CONTENT,
	['!'] = IN_CONTENT, ['#' ... '%'] = IN_CONTENT, ['(' ... ','] = IN_CONTENT,
	[';'] = IN_CONTENT, ['=' ... '@'] = IN_CONTENT, ['[' ... '\\'] = IN_CONTENT,
	['^'] = IN_CONTENT, ['`'] = IN_CONTENT, ['{' ... '~'] = IN_CONTENT,
	[0x80 ... 0xFF] = IN_CONTENT,
	['"'] = IN_TEXT, ['\''] = IN_TEXT, ['\t'] = IN_TEXT, [']'] = IN_VALUE,
};
/* clang-format on */

struct scan {
	const uint8_t *at;
	const uint8_t *end;
	unsigned line;
	struct xml_builder builder;
};

static struct bytes since(const struct scan *s, const uint8_t *start)
{
	return bytes_of(start, (size_t)(s->at - start));
}

static inline bool take_bytes(struct scan *s, struct bytes word)
{
	if ((size_t)(s->end - s->at) < word.len || memcmp(s->at, word.ptr, word.len) != 0)
		return false;
	s->at += word.len;
	return true;
}

static inline bool take(struct scan *s, const char *word)
{
	return take_bytes(s, bytes_of_string(word));
}

static struct bytes take_run(struct scan *s, uint8_t class)
{
	const uint8_t *start = s->at, *at = start;
	while (at < s->end && classes[*at] & class)
		at++;
	s->at = at;
	return since(s, start);
}

static inline bool take_line_end(struct scan *s)
{
	if (!take(s, "\n") && !take(s, "\r\n"))
		return false;
	s->line++;
	return true;
}

/* Whether there was any. */
static bool take_space(struct scan *s)
{
	const uint8_t *start = s->at;
	while (take(s, " ") || take(s, "\t") || take_line_end(s))
		continue;
	return s->at > start;
}

/* Names that begin with "xml" may have a meaning, so all with an 'x' are left alone. */
static bool take_name(struct scan *s, struct bytes *name)
{
	*name = take_run(s, IN_NAME);
	uint8_t first = name->len ? *name->ptr | 0x20 : 0;
	return first >= 'a' && first <= 'z' && first != 'x';
}

static bool take_reference(struct scan *s, uint8_t *character)
{
	size_t len = xml_read_reference(bytes_of(s->at, (size_t)(s->end - s->at)), character);
	s->at += len;
	return len;
}

static bool take_quoted(struct scan *s, uint8_t class, struct bytes *value)
{
	bool is_double = take(s, "\"");
	if (!is_double && !take(s, "'"))
		return false;
	const uint8_t *start = s->at;
	do
		take_run(s, class);
	while (class == IN_VALUE && take_reference(s, &(uint8_t){ 0 }));
	*value = since(s, start);
	return is_double ? take(s, "\"") : take(s, "'");
}

static bool take_declaration(struct scan *s)
{
	struct bytes name;
	if (!take(s, "<?xml version="))
		return true;
	if (!take(s, "\"1.0\"") && !take(s, "'1.0'"))
		return false;
	if (take(s, " encoding=") &&
	    !(take_quoted(s, IN_NAME, &name) && name.len && *name.ptr >= 'A' && *name.ptr != '_'))
		return false;
	take_space(s);
	return take(s, "?>");
}

static bool take_doctype(struct scan *s)
{
	struct bytes id, other;
	if (!take(s, "<!DOCTYPE"))
		return true;
	if (!take_space(s) || !take_name(s, &other) || !take_space(s) || !take(s, "PUBLIC") ||
	    !take_space(s) || !take_quoted(s, IN_ID, &id) || !take_space(s) ||
	    !take_quoted(s, IN_ID, &other))
		return false;
	s->builder.doc->public_id = xmemdup(id.ptr, id.len);
	take_space(s);
	if (take(s, "[<?wap-pap-ver supported-versions=") &&
	    !(take_quoted(s, IN_VALUE, &other) && !memchr(other.ptr, '?', other.len) &&
	      take(s, "?>]")))
		return false;
	return take(s, ">");
}

static bool take_attribute(struct scan *s, struct xml_tag *tag, struct bytes name)
{
	for (unsigned i = 0; i < tag->attribute_count; i++)
		if (bytes_equal(tag->attributes[i].name, name))
			return false;
	struct bytes value;
	if (tag->attribute_count == MAX_ATTRIBUTES || !take(s, "=") ||
	    !take_quoted(s, IN_VALUE, &value))
		return false;
	tag->attributes[tag->attribute_count++] =
		(struct xml_tag_attribute){ .name = name, .value = value };
	return true;
}

static bool take_start_tag(struct scan *s)
{
	struct xml_tag_attribute attributes[MAX_ATTRIBUTES];
	struct xml_tag tag = { .attributes = attributes };
	if (s->builder.depth == MAX_DEPTH || !take(s, "<") || !take_name(s, &tag.name))
		return false;
	while (take_space(s) && s->at < s->end && classes[*s->at] & IN_NAME) {
		struct bytes name;
		if (!take_name(s, &name) || !take_attribute(s, &tag, name))
			return false;
	}
	tag.line = s->line;
	xml_builder_open(&s->builder, &tag);
	if (take(s, "/"))
		xml_builder_close(&s->builder);
	return take(s, ">");
}

/* A piece of the open element's content, or its end. */
static bool take_content(struct scan *s)
{
	struct xml_builder *builder = &s->builder;
	struct bytes text = take_run(s, IN_TEXT);
	uint8_t character;
	if (text.len) {
		xml_builder_add_text(builder, text);
	} else if (take_line_end(s)) {
		xml_builder_add_text(builder, bytes_of_string("\n"));
	} else if (take_reference(s, &character)) {
		xml_builder_add_text(builder, bytes_of(&character, 1));
	} else if (take(s, "</")) {
		if (!take(s, builder->open->name) || !take(s, ">"))
			return false;
		xml_builder_close(builder);
	} else {
		return take_start_tag(s);
	}
	return true;
}

static bool take_document(struct scan *s)
{
	if (!take_declaration(s))
		return false;
	take_space(s);
	if (!take_doctype(s))
		return false;
	take_space(s);
	bool plain = take_start_tag(s);
	while (plain && s->builder.open)
		plain = take_content(s);
	take_space(s);
	return plain && s->at == s->end;
}

struct xml_doc *xml_parse_plain(struct bytes utf8)
{
	if (!utf8.len || utf8.len > MAX_BYTES || !(charset_is_ascii(utf8) || xml_can_hold(utf8)))
		return NULL;
	struct scan s = { utf8.ptr, utf8.ptr + utf8.len, .line = 1, .builder = xml_builder_new() };
	if (take_document(&s))
		return s.builder.doc;
	xml_free(s.builder.doc);
	return NULL;
}
