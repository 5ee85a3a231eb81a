/* Percent-encoding. */
#include "base/percent.h"

#include "base/hex.h"

static size_t decode(uint8_t *out, struct bytes text, uint8_t plus)
{
	size_t len = 0;
	for (size_t i = 0; i < text.len; i++) {
		uint8_t c = text.ptr[i];
		int high = c == '%' && i + 2 < text.len ? hex_digit(text.ptr[i + 1]) : -1;
		int low = high >= 0 ? hex_digit(text.ptr[i + 2]) : -1;
		if (low >= 0) {
			out[len++] = (uint8_t)(high << 4 | low);
			i += 2;
		} else {
			out[len++] = c == '+' ? plus : c;
		}
	}
	return len;
}

size_t form_decode(uint8_t *out, struct bytes text)
{
	return decode(out, text, ' ');
}

size_t percent_decode(uint8_t *out, struct bytes text)
{
	return decode(out, text, '+');
}

static bool is_unreserved(uint8_t c)
{
	return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
	       c == '-' || c == '.' || c == '_' || c == '~';
}

void percent_encode(struct buf *out, struct bytes data)
{
	static const char digits[] = "0123456789ABCDEF";
	for (size_t i = 0; i < data.len; i++) {
		uint8_t c = data.ptr[i];
		if (is_unreserved(c))
			buf_add_u8(out, c);
		else
			buf_add(out, bytes_of((char[]){ '%', digits[c >> 4], digits[c & 15] }, 3));
	}
}
