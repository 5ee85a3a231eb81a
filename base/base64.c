/* Base64. OpenSSL's decoder keeps the padding as zero bytes and is not strict about the rest. */
#include "base/base64.h"

#include <errno.h>

void base64_encode(struct buf *out, struct bytes data)
{
	static const char alphabet[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
	for (size_t at = 0; at < data.len; at += 3) {
		size_t count = MIN(data.len - at, 3);
		uint32_t group = 0;
		for (size_t i = 0; i < count; i++)
			group |= (uint32_t)data.ptr[at + i] << (16 - 8 * i);
		for (size_t i = 0; i < 4; i++)
			buf_add_u8(out, i <= count ? alphabet[group >> (18 - 6 * i) & 63] : '=');
	}
}

static int digit_value(uint8_t c)
{
	if (c >= 'A' && c <= 'Z')
		return c - 'A';
	if (c >= 'a' && c <= 'z')
		return c - 'a' + 26;
	if (c >= '0' && c <= '9')
		return c - '0' + 52;
	if (c == '+' || c == '-')
		return 62;
	return c == '/' || c == '_' ? 63 : -1;
}

int base64_decode(struct buf *out, struct bytes text)
{
	uint32_t group = 0;
	unsigned bits = 0;
	bool padded = false;
	for (size_t i = 0; i < text.len; i++) {
		uint8_t c = text.ptr[i];
		padded |= c == '=';
		if (c == '=' || c == ' ' || (c >= '\t' && c <= '\r'))
			continue;
		int value = digit_value(c);
		if (value < 0 || padded)
			return -EINVAL;
		group = group << 6 | (uint32_t)value;
		bits += 6;
		if (bits >= 8) {
			bits -= 8;
			buf_add_u8(out, (uint8_t)(group >> bits));
		}
	}
	/* A last group of one digit holds no whole byte: the text was cut. */
	return bits == 6 ? -EINVAL : 0;
}
