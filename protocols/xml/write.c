/* Escaping for XML. */
#include "protocols/xml/write.h"

#include <libxml/chvalid.h>

#include "base/utf8.h"

/* The length of the character at the start of text, or 0 if XML cannot hold it. */
static size_t character_length(const uint8_t *text, size_t left)
{
	uint32_t character;
	size_t len = utf8_decode(bytes_of(text, left), &character);
	return len && xmlIsCharQ(character) ? len : 0;
}

bool xml_can_hold(struct bytes text)
{
	for (size_t i = 0, len; i < text.len; i += len) {
		len = character_length(text.ptr + i, text.len - i);
		if (!len)
			return false;
	}
	return true;
}

void xml_escape(struct buf *out, struct bytes text)
{
	/* A parser turns literal tabs and line ends in a value into spaces. */
	static const char *const escapes[256] = {
		['&'] = "&amp;",  ['<'] = "&lt;",  ['>'] = "&gt;",   ['"'] = "&quot;",
		['\''] = "&#39;", ['\t'] = "&#9;", ['\n'] = "&#10;", ['\r'] = "&#13;",
	};
	size_t copied = 0;
	for (size_t i = 0; i < text.len;) {
		if (text.ptr[i] >= ' ' && text.ptr[i] < 0x80 && !escapes[text.ptr[i]]) {
			i++;
			continue;
		}
		size_t len = character_length(text.ptr + i, text.len - i);
		const char *escape = len ? escapes[text.ptr[i]] : "\uFFFD";
		if (!escape) {
			i += len;
			continue;
		}
		buf_add(out, bytes_of(text.ptr + copied, i - copied));
		buf_add_string(out, escape);
		copied = ++i;
	}
	if (copied < text.len)
		buf_add(out, bytes_of(text.ptr + copied, text.len - copied));
}

void xml_add_attribute(struct buf *out, const char *name, const char *value)
{
	if (!value)
		return;
	buf_add_u8(out, ' ');
	buf_add_string(out, name);
	buf_add_string(out, "=\"");
	xml_escape(out, bytes_of_string(value));
	buf_add_u8(out, '"');
}
