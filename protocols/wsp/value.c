/* WSP's primitive encodings. */
#include "protocols/wsp/value.h"

#define LENGTH_QUOTE 0x1F
#define TEXT_QUOTE 0x7F
#define UINTVAR_MAX_OCTETS 5

void wsp_add_uintvar(struct buf *out, uint32_t value)
{
	for (int shift = 28; shift > 0; shift -= 7)
		if (value >> shift)
			buf_add_u8(out, (uint8_t)(value >> shift) | 0x80);
	buf_add_u8(out, value & 0x7F);
}

void wsp_add_long_integer(struct buf *out, uint64_t value)
{
	uint8_t count = 1;
	while (count < 8 && value >> 8 * count)
		count++;
	buf_add_u8(out, count);
	buf_add_uint(out, value, count);
}

void wsp_add_integer(struct buf *out, uint64_t value)
{
	if (value < 0x80)
		buf_add_u8(out, (uint8_t)value | 0x80);
	else
		wsp_add_long_integer(out, value);
}

void wsp_add_text(struct buf *out, struct bytes text)
{
	if (text.len && *text.ptr >= 0x80)
		buf_add_u8(out, TEXT_QUOTE);
	buf_add(out, text);
	buf_add_u8(out, 0);
}

void wsp_add_sized(struct buf *out, struct bytes data)
{
	if (data.len >= LENGTH_QUOTE)
		buf_add_u8(out, LENGTH_QUOTE);
	wsp_add_uintvar(out, (uint32_t)data.len);
	buf_add(out, data);
}

uint32_t wsp_read_uintvar(struct reader *r)
{
	uint64_t value = 0;
	for (int i = 0; i < UINTVAR_MAX_OCTETS; i++) {
		uint8_t octet = read_u8(r);
		value = value << 7 | (octet & 0x7F);
		if (value > UINT32_MAX)
			break;
		if (!(octet & 0x80))
			return (uint32_t)value;
	}
	read_bytes(r, SIZE_MAX);
	return 0;
}

struct bytes wsp_read_string(struct reader *r)
{
	const uint8_t *end = r->left ? memchr(r->ptr, 0, r->left) : NULL;
	struct bytes text = read_bytes(r, end ? (size_t)(end - r->ptr) : SIZE_MAX);
	read_u8(r);
	return text;
}

struct wsp_value wsp_read_value(struct reader *r)
{
	uint8_t first = r->left ? *r->ptr : 0;
	if (first > LENGTH_QUOTE && first < TEXT_QUOTE)
		return (struct wsp_value){ WSP_TEXT, .data = wsp_read_string(r) };
	read_u8(r);
	if (first == TEXT_QUOTE)
		return (struct wsp_value){ WSP_TEXT, .data = wsp_read_string(r) };
	if (first > TEXT_QUOTE)
		return (struct wsp_value){ WSP_SHORT, .number = first & 0x7F };
	size_t len = first == LENGTH_QUOTE ? wsp_read_uintvar(r) : first;
	return (struct wsp_value){ WSP_SIZED, .data = read_bytes(r, len) };
}

struct wsp_value wsp_read_content_type(struct reader *headers, struct reader *parameters)
{
	struct wsp_value type = wsp_read_value(headers);
	*parameters = (struct reader){ 0 };
	if (type.form != WSP_SIZED)
		return type;
	*parameters = reader_of(type.data);
	return wsp_read_value(parameters);
}

bool wsp_value_integer(const struct wsp_value *value, uint64_t *number)
{
	struct reader r = reader_of(value->data);
	if (value->form == WSP_SHORT)
		*number = value->number;
	else if (value->form == WSP_SIZED && r.left >= 1 && r.left <= sizeof(*number))
		*number = read_uint(&r, r.left);
	else
		return false;
	return true;
}
