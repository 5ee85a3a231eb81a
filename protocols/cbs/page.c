/* Text in cell broadcast pages. Phones decode each page alone, so no character spans two. */
#include "protocols/cbs/page.h"

#include <ctype.h>
#include <errno.h>

#include "protocols/sms/charset.h"
#include "protocols/sms/gsm.h"

enum {
	PAGE_SEPTETS = 93,
	DCS_NO_LANGUAGE = 0x0F,
	DCS_GSM_PREFIXED = 0x10,
	DCS_UCS2_PREFIXED = 0x11,
	DCS_UCS2 = 0x48,
};

const char *const cbs_alphabet_names[3] = { "gsm", "8bit", "ucs2" };

/* The languages that a 7-bit DCS can name by itself. */
static const char dcs_languages[][CBS_LANGUAGE_SIZE] = {
	"de", "en", "it", "fr", "es", "nl",	     "sv", "da", "pt", "fi",
	"no", "el", "tr", "hu", "pl", [0x20] = "cs", "he", "ar", "ru", "is",
};

enum cbs_alphabet cbs_dcs_alphabet(uint8_t dcs)
{
	unsigned alphabet = dcs >> 2 & 3;
	if (dcs == DCS_UCS2_PREFIXED)
		return CBS_UCS2;
	if ((dcs & 0xC0) == 0x40 || (dcs & 0xF0) == 0x90)
		return alphabet == 3 ? CBS_GSM : (enum cbs_alphabet)alphabet;
	return (dcs & 0xF4) == 0xF4 ? CBS_8BIT : CBS_GSM;
}

int cbs_language_parse(char out[CBS_LANGUAGE_SIZE], const char *tag, struct why *why)
{
	size_t len = 0;
	while (isalpha((unsigned char)tag[len]))
		len++;
	memset(out, 0, CBS_LANGUAGE_SIZE);
	if (len < 2 || len > 3 || (tag[len] && tag[len] != '-' && tag[len] != '_'))
		return why_set(why, -EINVAL, "\"%.20s\" is not a language code such as en or zh-TW",
			       tag);
	for (size_t i = 0; len == 2 && i < len; i++)
		out[i] = (char)tolower((unsigned char)tag[i]);
	return 0;
}

static uint8_t choose_dcs(enum cbs_alphabet alphabet, const char *language)
{
	if (alphabet == CBS_UCS2)
		return *language ? DCS_UCS2_PREFIXED : DCS_UCS2;
	if (!*language)
		return DCS_NO_LANGUAGE;
	for (size_t dcs = 0; dcs < ARRAY_SIZE(dcs_languages); dcs++)
		if (!strcmp(language, dcs_languages[dcs]))
			return (uint8_t)dcs;
	return DCS_GSM_PREFIXED;
}

/* Of unpacked septets or of UTF-16, the octets that each page has for text. */
static size_t page_room(uint8_t dcs)
{
	if (cbs_dcs_alphabet(dcs) == CBS_UCS2)
		return CBS_CONTENT_SIZE - (dcs == DCS_UCS2_PREFIXED ? 2 : 0);
	return PAGE_SEPTETS - (dcs == DCS_GSM_PREFIXED ? 3 : 0);
}

/* Takes a page's worth, less the first half of an escape or surrogate pair. */
static struct bytes take_page(struct reader *r, uint8_t dcs)
{
	size_t len = MIN(r->left, page_room(dcs));
	if (cbs_dcs_alphabet(dcs) == CBS_UCS2)
		len -= (r->ptr[len - 2] & 0xFC) == 0xD8 ? 2 : 0;
	else
		len -= r->ptr[len - 1] == GSM_ESCAPE;
	return read_bytes(r, len);
}

static void fill_gsm(struct cbs_page *page, uint8_t dcs, const char *language, struct bytes text)
{
	uint8_t septets[PAGE_SEPTETS];
	memset(septets, GSM_CR, sizeof(septets));
	struct writer w = writer_of(septets, sizeof(septets));
	if (dcs == DCS_GSM_PREFIXED) {
		write_bytes(&w, bytes_of(language, 2));
		write_u8(&w, GSM_CR);
	}
	write_bytes(&w, text);
	page->length = (uint8_t)gsm_packed_len(w.len, 0);
	w = writer_of(page->content, CBS_CONTENT_SIZE);
	gsm_pack(&w, bytes_of(septets, sizeof(septets)), 0);
}

static void fill_ucs2(struct cbs_page *page, uint8_t dcs, const char *language, struct bytes text)
{
	struct writer w = writer_of(page->content, CBS_CONTENT_SIZE);
	if (dcs == DCS_UCS2_PREFIXED)
		gsm_pack(&w, bytes_of(language, 2), 0);
	write_bytes(&w, text);
	page->length = (uint8_t)w.len;
	while (w.len < w.size)
		write_u16(&w, GSM_CR);
}

/* CR is the padding, and some phones cut a page at the first one. */
static void unify_line_ends(struct buf *out, struct bytes text)
{
	for (size_t i = 0; i < text.len; i++) {
		if (text.ptr[i] != '\r')
			buf_add_u8(out, text.ptr[i]);
		else if (i + 1 == text.len || text.ptr[i + 1] != '\n')
			buf_add_u8(out, '\n');
	}
}

/* The first character that the GSM alphabet lacks. */
struct forcing {
	size_t position; /* from 1; 0 if there is none */
	uint32_t character;
	struct bytes utf16;
};

/* Appends septets until a character forces UCS-2, and checks the whole text. */
static int scan_text(struct buf *septets, struct forcing *forcing, struct bytes utf16,
		     struct why *why)
{
	struct reader r = reader_of(utf16);
	bool blank = true;
	for (size_t position = 1; r.left; position++) {
		const uint8_t *start = r.ptr;
		uint32_t character = charset_read(&r, SMS_UCS2);
		if (character < ' ' && character != '\n' && character != '\t')
			return why_set(why, -EINVAL,
				       "the text has the control character U+%04X at position %zu",
				       character, position);
		blank &= character <= ' ';
		uint8_t pair[2];
		size_t count = gsm_encode_char(character, pair);
		buf_add(septets, bytes_of(pair, count));
		if (!count && !forcing->position)
			*forcing = (struct forcing){ position, character,
						     bytes_of(start, (size_t)(r.ptr - start)) };
	}
	return blank ? why_set(why, -EINVAL, "the text is empty") : 0;
}

static int refuse_length(uint8_t dcs, size_t octets_over, const struct forcing *forcing,
			 struct why *why)
{
	size_t room = CBS_PAGES_MAX * page_room(dcs);
	if (!forcing->position)
		return why_set(why, -EMSGSIZE,
			       "the text is %zu over the %zu GSM characters that 15 pages hold",
			       octets_over, room);
	struct buf shown = { 0 };
	sms_to_utf8(&shown, &(struct sms_content){ .coding = SMS_UCS2, .data = forcing->utf16 },
		    NULL);
	why_set(why, 0,
		"the text is %zu over the %zu UCS-2 characters that 15 pages hold; \"%s\" (U+%04X) "
		"at position %zu forced UCS-2",
		octets_over / 2, room / 2, buf_string(&shown), forcing->character,
		forcing->position);
	buf_free(&shown);
	return -EMSGSIZE;
}

static int fill_pages(struct cbs_content *out, struct bytes text, const char *language,
		      const struct forcing *forcing, struct why *why)
{
	bool ucs2 = forcing->position;
	*out = (struct cbs_content){ .dcs = choose_dcs(ucs2 ? CBS_UCS2 : CBS_GSM, language) };
	struct reader r = reader_of(text);
	struct bytes last = { 0 };
	while (r.left && out->page_count < CBS_PAGES_MAX) {
		last = take_page(&r, out->dcs);
		(ucs2 ? fill_ucs2 : fill_gsm)(&out->pages[out->page_count++], out->dcs, language,
					      last);
	}
	if (r.left)
		return refuse_length(out->dcs, r.left, forcing, why);
	size_t octets = (CBS_PAGES_MAX - out->page_count + 1U) * page_room(out->dcs) - last.len;
	out->room_left = (uint16_t)(ucs2 ? octets / 2 : octets);
	return 0;
}

int cbs_text_encode(struct cbs_content *out, struct bytes text, const char *language,
		    struct why *why)
{
	struct buf utf8 = { 0 }, utf16 = { 0 }, septets = { 0 };
	struct forcing forcing = { 0 };
	unify_line_ends(&utf8, text);
	struct sms_content content = sms_utf8(buf_bytes(&utf8));
	int err = sms_convert(&utf16, SMS_UCS2, &content, why) ? -EINVAL : 0;
	if (!err)
		err = scan_text(&septets, &forcing, buf_bytes(&utf16), why);
	if (!err)
		err = fill_pages(out, buf_bytes(forcing.position ? &utf16 : &septets), language,
				 &forcing, why);
	buf_free(&utf8);
	buf_free(&utf16);
	buf_free(&septets);
	return err;
}

static int decode_page(struct buf *out, char *language, uint8_t dcs, const struct cbs_page *page)
{
	uint8_t septets[PAGE_SEPTETS];
	struct writer w = writer_of(septets, sizeof(septets));
	struct bytes content = bytes_of(page->content, CBS_CONTENT_SIZE);
	gsm_unpack(&w, content, 0, PAGE_SEPTETS);
	if (dcs == DCS_GSM_PREFIXED || dcs == DCS_UCS2_PREFIXED)
		memcpy(language, septets, 2);

	bool ucs2 = cbs_dcs_alphabet(dcs) == CBS_UCS2;
	struct bytes all = ucs2 ? content : writer_bytes(&w);
	struct bytes text = bytes_of(all.ptr + all.len - page_room(dcs), page_room(dcs));
	while (text.len && text.ptr[text.len - 1] == GSM_CR && (!ucs2 || !text.ptr[text.len - 2]))
		text.len -= ucs2 ? 2 : 1;
	struct sms_content part = { .coding = ucs2 ? SMS_UCS2 : SMS_GSM, .data = text };
	return sms_to_utf8(out, &part, NULL) ? -EINVAL : 0;
}

int cbs_text_decode(struct buf *out, char language[CBS_LANGUAGE_SIZE],
		    const struct cbs_content *content)
{
	memset(language, 0, CBS_LANGUAGE_SIZE);
	if (cbs_dcs_alphabet(content->dcs) == CBS_8BIT || content->dcs >> 4 == 9)
		return -EINVAL;
	if (content->dcs < ARRAY_SIZE(dcs_languages))
		memcpy(language, dcs_languages[content->dcs], CBS_LANGUAGE_SIZE);
	int err = 0;
	for (size_t i = 0; !err && i < content->page_count; i++)
		err = decode_page(out, language, content->dcs, &content->pages[i]);
	return err;
}
