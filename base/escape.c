/* Escaping for logs, JSON and CSV. */
#include "base/escape.h"

#include "base/utf8.h"

/* Takes one character, or one byte and returns nothing if the UTF-8 is broken there. */
static struct bytes take_character(struct reader *r)
{
	struct bytes c = bytes_of(r->ptr, utf8_length(bytes_of(r->ptr, r->left)));
	read_bytes(r, MAX(c.len, 1));
	return c;
}

static bool is_control(struct bytes c)
{
	return c.ptr[0] < 0x20 || c.ptr[0] == 0x7f || (c.ptr[0] == 0xc2 && c.ptr[1] < 0xa0);
}

void escape_line(struct buf *out, struct bytes text)
{
	for (struct reader r = reader_of(text); r.left;) {
		struct bytes c = take_character(&r);
		if (c.len && !is_control(c))
			buf_add(out, c);
		else if (c.ptr[0] == '\n')
			buf_add_string(out, "\\n");
		else if (c.ptr[0] == '\r')
			buf_add_string(out, "\\r");
		else if (c.ptr[0] == '\t')
			buf_add_string(out, "\\t");
		else
			for (size_t i = 0; i < MAX(c.len, 1); i++)
				buf_printf(out, "\\x%02x", c.ptr[i]);
	}
}

/* The length of the leading ASCII that neither JSON nor CSV needs to quote. */
static size_t plain_length(struct bytes text)
{
	size_t len = 0;
	while (len < text.len && text.ptr[len] >= 0x20 && text.ptr[len] < 0x7f &&
	       text.ptr[len] != '"' && text.ptr[len] != '\\' && text.ptr[len] != ',' &&
	       text.ptr[len] != ';')
		len++;
	return len;
}

void escape_json(struct buf *out, struct bytes text)
{
	struct reader r = reader_of(text);
	buf_add_u8(out, '"');
	buf_add(out, read_bytes(&r, plain_length(text)));
	while (r.left) {
		struct bytes c = take_character(&r);
		if (!c.len)
			buf_add_string(out, "\\ufffd");
		else if (is_control(c))
			buf_printf(out, "\\u%04x", c.ptr[c.len - 1]);
		else if (c.ptr[0] == '"' || c.ptr[0] == '\\')
			buf_printf(out, "\\%c", c.ptr[0]);
		else
			buf_add(out, c);
	}
	buf_add_u8(out, '"');
}

/* Spreadsheets skip leading blanks. A signed number is harmless, but would lose its sign. */
static bool starts_formula(struct bytes text)
{
	size_t i = 0;
	while (i < text.len && text.ptr[i] <= ' ')
		i++;
	return i < text.len && strchr("=+-@", text.ptr[i]);
}

void escape_csv(struct buf *out, struct bytes text)
{
	bool formula = starts_formula(text);
	if (!formula && plain_length(text) == text.len) {
		buf_add(out, text);
		return;
	}
	buf_add_string(out, formula ? "\"'" : "\"");
	for (struct reader r = reader_of(text); r.left;) {
		struct bytes c = take_character(&r);
		if (!c.len || is_control(c))
			buf_add_string(out, "\xef\xbf\xbd");
		else if (c.ptr[0] == '"')
			buf_add_string(out, "\"\"");
		else
			buf_add(out, c);
	}
	buf_add_u8(out, '"');
}
