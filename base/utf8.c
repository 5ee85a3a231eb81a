/* Reading UTF-8. */
#include "base/utf8.h"

size_t utf8_decode(struct bytes text, uint32_t *character)
{
	static const uint32_t smallest[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	if (!text.len)
		return 0;
	uint8_t lead = text.ptr[0];
	*character = lead;
	if (lead < 0x80)
		return 1;
	size_t len = 2 + (size_t)(lead >= 0xe0) + (size_t)(lead >= 0xf0);
	if (lead < 0xc2 || lead > 0xf4 || len > text.len)
		return 0;
	uint32_t code = lead & (0x7fU >> len);
	for (size_t i = 1; i < len; i++) {
		if ((text.ptr[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text.ptr[i] & 0x3f);
	}
	*character = code;
	bool surrogate = code >= 0xd800 && code <= 0xdfff;
	return code < smallest[len] || code > 0x10ffff || surrogate ? 0 : len;
}

size_t utf8_span(struct bytes text)
{
	size_t at = 0;
	for (size_t len = 1; len && at < text.len; at += len)
		len = utf8_length(bytes_of(text.ptr + at, text.len - at));
	return at;
}

bool utf8_is_valid(struct bytes text)
{
	return utf8_span(text) == text.len;
}
