/* The WBXML decoder. */
#include "protocols/wbxml/explain.h"

#include "base/hex.h"
#include "protocols/wbxml/language.h"
#include "protocols/wsp/names.h"
#include "protocols/wsp/value.h"

#define DATE_OCTETS 7
#define VALUE_MAX 65536 /* references to the string table could multiply the input */

static const struct wbxml_token no_tokens[] = { { 0 } };
static const struct wbxml_language unknown_language = {
	.tags = no_tokens,
	.attributes = no_tokens,
	.values = no_tokens,
	.dates = "",
};

struct decoder {
	struct explain *x;
	struct reader r;
	const struct wbxml_language *language;
	struct bytes strings;
	uint8_t tag_page;
	uint8_t attribute_page;
	struct buf value;
};

static const struct wbxml_token *find_token(const struct wbxml_token *table, uint8_t page,
					    uint8_t token)
{
	while (table->code && table->code != (page << 8 | token))
		table++;
	return table->code ? table : NULL;
}

/* The next token, not yet taken, after any switches of page. END once the input has failed. */
static uint8_t peek(struct decoder *d, uint8_t *page)
{
	while (d->r.left && *d->r.ptr == WBXML_SWITCH_PAGE)
		*page = (uint8_t)read_u16(&d->r);
	return d->r.left ? *d->r.ptr : WBXML_END;
}

static struct bytes read_table_string(struct decoder *d)
{
	struct reader table = reader_of(d->strings);
	read_bytes(&table, wsp_read_uintvar(&d->r));
	struct bytes text = wsp_read_string(&table);
	if (table.failed || d->value.len > VALUE_MAX)
		read_bytes(&d->r, SIZE_MAX);
	return text;
}

static void add_opaque(struct decoder *d, bool is_date)
{
	struct bytes data = read_bytes(&d->r, wsp_read_uintvar(&d->r));
	if (!is_date || !data.len || data.len > DATE_OCTETS) {
		buf_add_string(&d->value, "0x");
		hex_encode(&d->value, data);
		return;
	}
	uint8_t t[DATE_OCTETS] = { 0 };
	memcpy(t, data.ptr, data.len);
	buf_printf(&d->value, "%02x%02x-%02x-%02xT%02x:%02x:%02xZ", t[0], t[1], t[2], t[3], t[4],
		   t[5], t[6]);
}

/* Takes the token if it is a string, an entity, opaque data or an extension. */
static bool take_global(struct decoder *d, uint8_t token, bool is_date)
{
	if (token == WBXML_END || (token & 0x3F) >= WBXML_LITERAL)
		return false;
	read_u8(&d->r);
	if (token == WBXML_STR_I || (token >= 0x40 && token <= 0x42))
		buf_add(&d->value, wsp_read_string(&d->r));
	else if (token == WBXML_STR_T)
		buf_add(&d->value, read_table_string(d));
	else if (token == WBXML_OPAQUE)
		add_opaque(d, is_date);
	else if (token == WBXML_ENTITY)
		buf_printf(&d->value, "&#%u;", wsp_read_uintvar(&d->r));
	else if (token >= 0x80 && token <= 0x82)
		buf_printf(&d->value, "[extension %u]", wsp_read_uintvar(&d->r));
	else
		buf_printf(&d->value, "[0x%02x]", token);
	return true;
}

static void read_attribute_value(struct decoder *d, bool is_date)
{
	for (;;) {
		uint8_t token = peek(d, &d->attribute_page);
		if (take_global(d, token, is_date))
			continue;
		if (token < 0x80)
			return;
		const struct wbxml_token *piece =
			find_token(d->language->values, d->attribute_page, read_u8(&d->r));
		if (piece)
			buf_add_string(&d->value, piece->value);
		else
			buf_printf(&d->value, "[0x%02x]", token);
	}
}

static void show_attributes(struct decoder *d)
{
	while (peek(d, &d->attribute_page) != WBXML_END) {
		uint8_t token = read_u8(&d->r);
		const struct wbxml_token *start =
			find_token(d->language->attributes, d->attribute_page, token);
		if (token == WBXML_LITERAL)
			explain_text(d->x, "attribute", read_table_string(d));
		else if (!start)
			explain_field(d->x, "attribute", "0x%02x", token);
		buf_add_string(&d->value, start ? start->value : "");
		read_attribute_value(d, start && xml_choice(d->language->dates, start->name) >= 0);
		explain_text(d->x, start ? start->name : "value", buf_bytes(&d->value));
		d->value.len = 0;
	}
	read_u8(&d->r);
}

static void show_text(struct decoder *d)
{
	while (take_global(d, peek(d, &d->tag_page), false))
		continue;
	if (d->value.len)
		explain_text(d->x, "text", buf_bytes(&d->value));
	d->value.len = 0;
}

/* Returns whether the element has content, and so stays open. */
static bool open_element(struct decoder *d)
{
	uint8_t token = read_u8(&d->r);
	const struct wbxml_token *tag = find_token(d->language->tags, d->tag_page, token & 0x3F);
	if (tag)
		explain_open(d->x, "<%s>", tag->name);
	else
		explain_open(d->x, "<0x%02x>", token & 0x3F);
	if ((token & 0x3F) == WBXML_LITERAL)
		explain_text(d->x, "name", read_table_string(d));
	if (token & WBXML_HAS_ATTRIBUTES)
		show_attributes(d);
	if (!(token & WBXML_HAS_CONTENT))
		explain_close(d->x);
	return token & WBXML_HAS_CONTENT;
}

static void show_tree(struct decoder *d)
{
	unsigned depth = 0;
	do {
		show_text(d);
		if (peek(d, &d->tag_page) != WBXML_END && depth < XML_MAX_DEPTH) {
			depth += open_element(d);
			continue;
		}
		if (read_u8(&d->r) != WBXML_END || !depth) {
			read_bytes(&d->r, SIZE_MAX);
			continue;
		}
		explain_close(d->x);
		depth--;
	} while (depth && !d->r.failed);
	while (depth--)
		explain_close(d->x);
}

static void show_header(struct decoder *d)
{
	uint8_t version = read_u8(&d->r);
	uint32_t public_id = wsp_read_uintvar(&d->r);
	if (!public_id)
		wsp_read_uintvar(&d->r); /* where the string table has it */
	uint32_t charset = version ? wsp_read_uintvar(&d->r) : 0;
	d->strings = read_bytes(&d->r, wsp_read_uintvar(&d->r));
	const struct wbxml_language *known = wbxml_language_of_id(public_id);
	d->language = known ? known : &unknown_language;
	if (d->r.failed)
		return;
	const char *charset_name = wsp_name(wsp_charsets, charset);
	explain_field(d->x, "version", "%d.%d", (version >> 4) + 1, version & 0xF);
	explain_field(d->x, "public id", "0x%02x (%s)", public_id, known ? known->name : "unknown");
	explain_field(d->x, "charset", "%u (%s)", charset, charset_name ? charset_name : "unknown");
	if (d->strings.len)
		explain_text(d->x, "string table", d->strings);
}

void wbxml_explain(struct explain *x, struct bytes input)
{
	struct decoder d = { .x = x, .r = reader_of(input) };
	explain_open(x, "WBXML");
	show_header(&d);
	show_tree(&d);
	if (d.r.failed)
		explain_problem(x, "the document is cut short or malformed");
	else
		explain_end(x, &d.r);
	explain_close(x);
	buf_free(&d.value);
}
