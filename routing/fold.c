/* Folds text for comparing words. */
#include "routing/fold.h"

#include <locale.h>
#include <pthread.h>
#include <wctype.h>

#include "protocols/sheet.h"
#include "protocols/sms/charset.h"

enum kind {
	KIND_SYMBOL,
	KIND_STOP,
	KIND_LETTER,
	KIND_DIGIT,
	KIND_UNSPACED,
};

static locale_t unicode;

static void open_locale(void)
{
	unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
	if (!unicode)
		unicode = newlocale(LC_CTYPE_MASK, "C", NULL);
}

/* Thai, Lao, Myanmar, Khmer, and Chinese, Japanese and Korean. */
static bool is_unspaced(uint32_t c)
{
	return (c >= 0x0e00 && c <= 0x0eff) || (c >= 0x1000 && c <= 0x109f) ||
	       (c >= 0x1780 && c <= 0x17ff) || (c >= 0x3040 && c <= 0xd7ff) ||
	       (c >= 0xf900 && c <= 0xfaff) || (c >= 0x20000 && c <= 0x3ffff);
}

static enum kind kind_of(uint32_t c)
{
	if (is_unspaced(c))
		return KIND_UNSPACED;
	if (c >= '0' && c <= '9')
		return KIND_DIGIT;
	if (iswalpha_l(c, unicode))
		return KIND_LETTER;
	return c < ' ' || c == 0x3002 || (c < 0x80 && strchr(",.;:!?", (int)c)) ? KIND_STOP
										: KIND_SYMBOL;
}

static bool is_run(enum kind kind)
{
	return kind == KIND_LETTER || kind == KIND_DIGIT;
}

/* Appends the text tidied, with a full stop for each byte that is not part of a character. */
static void tidy(struct buf *out, struct bytes text)
{
	const uint8_t *valid = text.ptr;
	struct reader r = reader_of(text);
	while (r.left) {
		struct reader before = r;
		if (charset_read(&r, SMS_UTF8) && !r.failed)
			continue;
		sheet_tidy(out, bytes_of(valid, (size_t)(before.ptr - valid)));
		buf_add_u8(out, '.');
		r = before;
		read_u8(&r);
		valid = r.ptr;
	}
	sheet_tidy(out, bytes_of(valid, (size_t)(r.ptr - valid)));
}

void fold_text(struct buf *out, struct bytes utf8)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	pthread_once(&once, open_locale);
	if (!utf8.len)
		return;
	struct buf plain = { 0 };
	tidy(&plain, utf8);

	/* A character may grow by half in lower case, and have a space before it. */
	size_t room = 2 * plain.len + 1;
	struct writer w = writer_of(buf_reserve(out, room), room);
	enum kind last = KIND_SYMBOL, written = KIND_SYMBOL;
	bool gap = false;
	for (struct reader r = reader_of(buf_bytes(&plain)); r.left;) {
		uint32_t c = charset_read(&r, SMS_UTF8);
		enum kind kind = kind_of(c);
		gap |= kind == KIND_STOP ? w.len > 0
					 : kind != last && (is_run(kind) || is_run(last));
		last = kind;
		if (kind == KIND_STOP || kind == KIND_SYMBOL)
			continue;
		if (gap)
			write_u8(&w, ' ');
		charset_write(&w, SMS_UTF8, towlower_l(c, unicode));
		gap = false;
		written = kind;
	}
	if (is_run(written))
		write_u8(&w, ' ');
	out->len += w.len;
	buf_free(&plain);
}

bool fold_equal(struct bytes a, struct bytes b)
{
	struct buf first = { 0 }, second = { 0 };
	fold_text(&first, a);
	fold_text(&second, b);
	bool equal = !strcmp(buf_string(&first), buf_string(&second));
	buf_free(&first);
	buf_free(&second);
	return equal;
}
