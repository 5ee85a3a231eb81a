/* Named character sets, through iconv. */
#include "base/charset.h"

#include <errno.h>
#include <iconv.h>
#include <strings.h>

#include "base/utf8.h"

/* UTF-32LE stands first, since its mark starts with that of UTF-16LE. */
static const struct {
	const char *mark;
	size_t len;
	const char *encoding;
} marks[] = {
	{ "\xff\xfe\0\0", 4, "UTF-32LE" }, { "\0\0\xfe\xff", 4, "UTF-32BE" },
	{ "\xff\xfe", 2, "UTF-16LE" },	   { "\xfe\xff", 2, "UTF-16BE" },
	{ "\xef\xbb\xbf", 3, "UTF-8" },	   { "\x84\x31\x95\x33", 4, "GB18030" },
};

const char *charset_take_mark(struct bytes *text)
{
	for (size_t i = 0; i < ARRAY_SIZE(marks); i++) {
		if (text->len >= marks[i].len && !memcmp(text->ptr, marks[i].mark, marks[i].len)) {
			*text = bytes_of(text->ptr + marks[i].len, text->len - marks[i].len);
			return marks[i].encoding;
		}
	}
	return NULL;
}

static bool is_one_of(const char *name, const char *const *names)
{
	while (*names && strcasecmp(name, *names) != 0)
		names++;
	return *names;
}

static const char *iconv_name(const char *name, struct bytes text)
{
	static const char *const chinese[] = { "GB2312", "GBK", "CP936", "EUC-CN", NULL };
	static const char *const wide[] = { "UTF-16", "UTF16", "UCS-2", "UCS2", NULL };
	static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
				    "0123456789-_.:";
	if (is_one_of(name, chinese))
		return "GB18030";
	if (is_one_of(name, wide)) {
		struct reader r = reader_of(text);
		uint16_t mark = read_u16(&r);
		return mark == 0xFEFF || mark == 0xFFFE ? "UTF-16" : "UTF-16BE";
	}
	/* To iconv, "" is the locale's and "//IGNORE" a licence to drop characters. */
	return *name && !name[strspn(name, plain)] ? name : "?";
}

int charset_to_utf8(struct buf *out, struct bytes text, const char *name, struct why *why)
{
	const char *known = iconv_name(name, text);
	iconv_t converter = *known == '?' ? NULL : iconv_open("UTF-8", known);
	if (!converter || (intptr_t)converter == -1)
		return why_set(why, -ENOTSUP, "the charset \"%.40s\" is not known", name);

	size_t left = text.len, room = 4 * text.len + 8;
	char *in = (char *)text.ptr;
	char *start = (char *)buf_reserve(out, room), *end = start;
	bool failed = left && iconv(converter, &in, &left, &end, &room) == (size_t)-1;
	/* Some sets hold the last letter back, in case an accent follows. */
	iconv(converter, NULL, NULL, &end, &room);
	iconv_close(converter);
	size_t made = (size_t)(end - start), valid = utf8_span(bytes_of(start, made));
	out->len += valid;
	if (valid < made)
		return why_set(why, -EILSEQ, "the text is not %.40s: it has a value past U+10FFFF",
			       name);
	if (failed)
		return why_set(why, -EILSEQ, "the text is not %.40s at byte %zu", name,
			       text.len - left);
	return 0;
}
