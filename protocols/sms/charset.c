/* Conversion between the text codings. */
#include "protocols/sms/charset.h"

#include <errno.h>
#include <iconv.h>

#include "base/utf8.h"
#include "protocols/sms/gsm.h"
#include "protocols/sms/udh.h"

#define EURO_SIGN 0x20ac

static bool is_surrogate(uint32_t unit)
{
	return unit >= 0xd800 && unit <= 0xdfff;
}

static uint32_t invalid(struct reader *r)
{
	r->failed = true;
	return 0;
}

static uint32_t read_utf8(struct reader *r)
{
	uint32_t character = 0;
	size_t len = utf8_decode(bytes_of(r->ptr, r->left), &character);
	read_bytes(r, MAX(len, 1));
	return len ? character : invalid(r);
}

static void write_utf8(struct writer *w, uint32_t character)
{
	static const uint8_t leads[] = { 0, 0xc0, 0xe0, 0xf0 };
	unsigned more = (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);
	write_u8(w, (uint8_t)(leads[more] | character >> 6 * more));
	while (more--)
		write_u8(w, 0x80 | (character >> 6 * more & 0x3f));
}

static uint32_t read_utf16(struct reader *r)
{
	uint32_t high = read_u16(r);
	if (!is_surrogate(high))
		return high;
	uint32_t low = read_u16(r);
	if (high >= 0xdc00 || low < 0xdc00 || low > 0xdfff)
		return invalid(r);
	return 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff));
}

static void write_utf16(struct writer *w, uint32_t character)
{
	if (character >= 0x10000) {
		write_u16(w, (uint16_t)(0xd800 | (character - 0x10000) >> 10));
		character = 0xdc00 | (character & 0x3ff);
	}
	write_u16(w, (uint16_t)character);
}

/* Opening a descriptor loads a module, so it is kept. These conversions carry no state. */
struct converter {
	const char *to, *from;
	bool open;
	iconv_t descriptor;
};

static _Thread_local struct converter from_gb18030 = { .to = "WCHAR_T", .from = "GB18030" };
static _Thread_local struct converter to_gb18030 = { .to = "GB18030", .from = "WCHAR_T" };

/* Converts one character. Returns the octets written, or 0. */
static size_t convert_one(struct converter *converter, struct bytes in, void *out)
{
	if (!converter->open) {
		converter->descriptor = iconv_open(converter->to, converter->from);
		converter->open = (intptr_t)converter->descriptor != -1;
		if (!converter->open)
			return 0;
	}
	char *in_ptr = (char *)in.ptr, *out_ptr = out;
	size_t room = CHARSET_MAX_OCTETS;
	if (iconv(converter->descriptor, &in_ptr, &in.len, &out_ptr, &room))
		return 0;
	return CHARSET_MAX_OCTETS - room;
}

static uint32_t read_gb18030(struct reader *r)
{
	/* A call to iconv costs as much as twenty characters, so two-octet ones are remembered. */
	static _Thread_local uint16_t known[0x8000];

	struct bytes code = read_bytes(r, 1);
	if (r->failed || code.ptr[0] < 0x80)
		return r->failed ? 0 : code.ptr[0];
	if (code.ptr[0] == 0x80)
		return EURO_SIGN; /* in Windows's GBK; GB18030 leaves the octet unused */

	uint8_t second = read_u8(r);
	uint16_t *slot = &known[(code.ptr[0] & 0x7f) << 8 | second];
	if (*slot)
		return *slot;
	code.len = second >= '0' && second <= '9' ? 4 : 2;
	read_bytes(r, code.len - 2);
	uint32_t character = 0;
	if (r->failed || !convert_one(&from_gb18030, code, &character))
		return invalid(r);
	if (code.len == 2 && character <= UINT16_MAX)
		*slot = (uint16_t)character;
	return character;
}

uint32_t charset_read(struct reader *r, enum sms_coding coding)
{
	switch (coding) {
	case SMS_ASCII: {
		uint8_t character = read_u8(r);
		return character < 0x80 ? character : invalid(r);
	}
	case SMS_GSM:
		return gsm_read_char(r);
	case SMS_LATIN1:
		return read_u8(r);
	case SMS_UCS2:
		return read_utf16(r);
	case SMS_GBK:
		return read_gb18030(r);
	case SMS_UTF8:
		return read_utf8(r);
	default:
		return invalid(r);
	}
}

bool charset_write(struct writer *w, enum sms_coding coding, uint32_t character)
{
	uint8_t octets[CHARSET_MAX_OCTETS] = { (uint8_t)character };
	size_t len = 0;
	switch (coding) {
	case SMS_UCS2:
		write_utf16(w, character);
		return true;
	case SMS_UTF8:
		write_utf8(w, character);
		return true;
	case SMS_ASCII:
		len = character < 0x80;
		break;
	case SMS_LATIN1:
		len = character < 0x100;
		break;
	case SMS_GSM:
		len = gsm_encode_char(character, octets);
		break;
	case SMS_GBK:
		len = convert_one(&to_gb18030, bytes_of(&character, sizeof(character)), octets);
		break;
	case SMS_BINARY:
		break;
	}
	for (size_t i = 0; i < len; i++)
		write_u8(w, octets[i]);
	return len;
}

int charset_convert(struct writer *w, enum sms_coding to, const struct sms_content *content,
		    struct why *why)
{
	if (content->coding == SMS_BINARY || to == SMS_BINARY)
		return why_set(why, -ENOTSUP, "binary content is not text");
	if (content->coding == SMS_GSM && udh_has_language_shift(content->udh))
		return why_set(why, -ENOTSUP,
			       "text in a national language table cannot be converted");

	for (struct reader r = reader_of(content->data); r.left;) {
		size_t offset = content->data.len - r.left;
		uint32_t character = charset_read(&r, content->coding);
		if (r.failed)
			return why_set(why, -EILSEQ,
				       "the text is not valid %s at offset %zu (0x%02x)",
				       sms_coding_name(content->coding), offset,
				       content->data.ptr[offset]);
		if (!charset_write(w, to, character))
			return why_set(why, -ERANGE, "%s lacks U+%04X, at offset %zu of the text",
				       sms_coding_name(to), character, offset);
	}
	return 0;
}

int sms_convert(struct buf *out, enum sms_coding to, const struct sms_content *content,
		struct why *why)
{
	size_t room = content->data.len * CHARSET_MAX_OCTETS;
	struct writer w = writer_of(buf_reserve(out, room), room);
	int err = charset_convert(&w, to, content, why);
	if (!err)
		out->len += w.len;
	return err;
}
