/* The WBXML compiler. */
#include "protocols/wbxml/compile.h"

#include <errno.h>
#include <strings.h>

#include "base/civil.h"

#define VERSION_1_2 0x02
#define CHARSET_UTF8 0x6A

struct compiler {
	struct buf *out;
	const struct wbxml_language *language;
	uint8_t page; /* of attributes and values; every tag is on page 0 */
	struct why *why;
};

static void add_token(struct compiler *c, const struct wbxml_token *token)
{
	if (token->code >> 8 != c->page) {
		c->page = token->code >> 8;
		buf_add_u8(c->out, WBXML_SWITCH_PAGE);
		buf_add_u8(c->out, c->page);
	}
	buf_add_u8(c->out, (uint8_t)token->code);
}

static void add_string(struct compiler *c, const char *text, size_t len)
{
	if (!len)
		return;
	buf_add_u8(c->out, WBXML_STR_I);
	buf_add(c->out, bytes_of(text, len));
	buf_add_u8(c->out, 0);
}

/* Whether the token can stand for the start of value. */
static bool fits(const struct compiler *c, const struct wbxml_token *token, const char *value)
{
	if (!*token->value)
		return true;
	if (c->language->whole_values)
		return !strcmp(value, token->value);
	/* A choice of action, or a URL's scheme and host: none of these has a letter case. */
	if (token->name)
		return !strncasecmp(value, token->value, strlen(token->value));
	return *value == *token->value && !strncmp(value, token->value, strlen(token->value));
}

/* The token that covers most of value, on the current page if there is a choice. */
static const struct wbxml_token *best_token(const struct compiler *c,
					    const struct wbxml_token *table, const char *name,
					    const char *value)
{
	const struct wbxml_token *best = NULL;
	size_t best_score = 0;
	for (const struct wbxml_token *token = table; token->code; token++) {
		if (name && ((*token->name ^ *name) & ~0x20 || strcasecmp(token->name, name) != 0))
			continue;
		if (!fits(c, token, value))
			continue;
		size_t score = 1 + 2 * strlen(token->value) + (token->code >> 8 == c->page);
		if (score > best_score) {
			best = token;
			best_score = score;
		}
	}
	return best;
}

static void add_value(struct compiler *c, const char *value)
{
	const char *at = value;
	while (*at) {
		const struct wbxml_token *token = best_token(c, c->language->values, NULL, at);
		if (!token) {
			at = strchrnul(at + 1, c->language->whole_values ? '\0' : '.');
			continue;
		}
		add_string(c, value, (size_t)(at - value));
		add_token(c, token);
		at += strlen(token->value);
		value = at;
	}
	add_string(c, value, (size_t)(at - value));
}

/* YYYYMMDDhhmmss in UTC, two digits to an octet, without trailing zero octets (WAP-167, 8.2.2). */
static int add_date(struct compiler *c, const struct xml_element *element, const char *name,
		    const char *value)
{
	int64_t ms;
	struct civil t = { 0 };
	if (!civil_parse(&ms, bytes_of_string(value), NULL))
		t = civil_from_ms(ms, 0);
	if (!civil_valid(&t))
		return why_set(c->why, -EBADMSG,
			       "line %u: %s=\"%.40s\" is not a time such as 2030-01-20T10:00:00Z",
			       element->line, name, value);
	int pairs[] = { t.year / 100, t.year % 100, t.month, t.day, t.hour, t.minute, t.second };
	uint8_t count = ARRAY_SIZE(pairs);
	while (!pairs[count - 1])
		count--;
	buf_add_u8(c->out, WBXML_OPAQUE);
	buf_add_u8(c->out, count);
	for (uint8_t i = 0; i < count; i++)
		buf_add_u8(c->out, (uint8_t)(pairs[i] / 10 << 4 | pairs[i] % 10));
	return 0;
}

static int add_attributes(struct compiler *c, const struct xml_element *element)
{
	for (unsigned i = 0; i < element->attribute_count; i++) {
		const struct xml_attribute *attribute = &element->attributes[i];
		const char *value = attribute->value;
		const struct wbxml_token *start =
			best_token(c, c->language->attributes, attribute->name, value);
		if (!start || attribute->in_namespace)
			continue;
		add_token(c, start);
		if (xml_choice(c->language->dates, start->name) < 0)
			add_value(c, value + strlen(start->value));
		else if (add_date(c, element, start->name, value))
			return -EBADMSG;
	}
	return 0;
}

/* Ends what was added since `start`, if anything was, and marks the tag as having it. */
static void end_section(struct compiler *c, size_t tag, size_t start, uint8_t flag)
{
	if (c->out->len == start)
		return;
	c->out->ptr[tag] |= flag;
	buf_add_u8(c->out, WBXML_END);
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by XML_MAX_DEPTH
static int add_element(struct compiler *c, const struct xml_element *element)
{
	size_t tag = c->out->len;
	buf_add_u8(c->out, (uint8_t)best_token(c, c->language->tags, element->name, "")->code);
	int err = add_attributes(c, element);
	end_section(c, tag, tag + 1, WBXML_HAS_ATTRIBUTES);
	size_t content = c->out->len;
	add_string(c, (const char *)element->text.ptr, element->text.len);
	for (const struct xml_element *n = xml_child(element, NULL); n && !err;
	     n = xml_next(n, NULL))
		err = add_element(c, n);
	end_section(c, tag, content, WBXML_HAS_CONTENT);
	return err;
}

int wbxml_compile(struct buf *out, const struct wbxml_language *language,
		  const struct xml_element *root, struct why *why)
{
	int err = xml_check(root, language->root, why);
	if (err)
		return err;
	const uint8_t header[] = { VERSION_1_2, language->public_id, CHARSET_UTF8, 0 };
	buf_add(out, bytes_of(header, sizeof(header)));
	struct compiler c = { .out = out, .language = language, .why = why };
	return add_element(&c, root);
}
