/* Bytes as hexadecimal text. */
#include "base/hex.h"

#include <ctype.h>
#include <errno.h>

void hex_encode(struct buf *out, struct bytes data)
{
	static const char digits[] = "0123456789abcdef";
	for (size_t i = 0; i < data.len; i++) {
		buf_add_u8(out, (uint8_t)digits[data.ptr[i] >> 4]);
		buf_add_u8(out, (uint8_t)digits[data.ptr[i] & 15]);
	}
}

int hex_digit(int c)
{
	if (!isxdigit(c))
		return -1;
	return isdigit(c) ? c - '0' : tolower(c) - 'a' + 10;
}

int hex_decode(struct buf *out, struct bytes text, struct why *why)
{
	for (size_t i = 0; i < text.len; i++) {
		int first = text.ptr[i];
		if (isspace(first) || first == ':')
			continue;
		if (hex_digit(first) < 0)
			return why_set(why, -EINVAL, "character %zu is not a hex digit", i + 1);
		if (++i == text.len)
			return why_set(why, -EINVAL, "the number of hex digits is odd");
		int second = text.ptr[i];
		if (first == '0' && tolower(second) == 'x')
			continue;
		if (hex_digit(second) < 0)
			return why_set(why, -EINVAL, "character %zu is not a hex digit", i + 1);
		buf_add_u8(out, (uint8_t)(hex_digit(first) * 16 + hex_digit(second)));
	}
	return 0;
}
