/* Hex and hex dumps. */
#include "base/hexdump.h"

#include <errno.h>

#include "base/hex.h"

enum {
	DUMP_WIDTH = 16
};

static size_t skip_blanks(struct reader *r)
{
	size_t count = 0;
	for (; r->left && (*r->ptr == ' ' || *r->ptr == '\t'); count++)
		read_u8(r);
	return count;
}

static size_t count_digits(const struct reader *r)
{
	size_t count = 0;
	while (count < r->left && hex_digit(r->ptr[count]) >= 0)
		count++;
	return count;
}

/* Takes a dump line's offset, and says whether more than one plain space follows it. */
static bool read_offset(struct reader *r, size_t *offset, size_t *digits, bool *set_off)
{
	skip_blanks(r);
	if (r->left > 2 && !memcmp(r->ptr, "0x", 2))
		read_bytes(r, 2);
	*digits = count_digits(r);
	if (*digits < 4 || *digits > 8)
		return false;
	*offset = 0;
	for (size_t i = 0; i < *digits; i++)
		*offset = *offset << 4 | (size_t)hex_digit(read_u8(r));
	*set_off = r->left && *r->ptr == ':' && read_u8(r);
	*set_off |= skip_blanks(r) > 1;
	return true;
}

/* It starts at offset 0, in a form that groups of plain hex do not have. */
static bool is_dump(struct bytes text)
{
	while (text.len) {
		struct reader r = reader_of(bytes_cut(&text, '\n'));
		skip_blanks(&r);
		if (!r.left || *r.ptr == '#')
			continue;
		size_t offset, digits;
		bool set_off;
		if (!read_offset(&r, &offset, &digits, &set_off) || offset || !count_digits(&r))
			return false;
		return count_digits(&r) < digits ? set_off || digits == 6 : set_off && digits == 4;
	}
	return false;
}

/* The column of characters begins after 16 bytes or a gap: two spaces, or three at the middle. */
static void add_dump_line(struct buf *out, struct reader *r)
{
	for (size_t count = 0; count < DUMP_WIDTH;) {
		size_t digits = count_digits(r);
		if (!digits || digits % 2)
			return;
		hex_decode(out, read_bytes(r, digits), NULL);
		count += digits / 2;
		if (skip_blanks(r) > (count == DUMP_WIDTH / 2 ? 2U : 1U))
			return;
	}
}

static int decode_dump_line(struct buf *out, size_t start, struct bytes line, struct why *why)
{
	struct reader r = reader_of(line);
	skip_blanks(&r);
	if (!r.left || *r.ptr == '#')
		return 0;
	if (*r.ptr == '*')
		return why_set(why, -EINVAL, "the dump leaves out repeated lines; make it with -v");
	size_t offset, digits;
	bool set_off;
	if (!read_offset(&r, &offset, &digits, &set_off) || offset != out->len - start)
		return why_set(why, -EINVAL, "a dump should go on at offset %zx", out->len - start);
	add_dump_line(out, &r);
	return 0;
}

static int decode_plain_line(struct buf *out, struct buf *scratch, struct bytes line,
			     struct why *why)
{
	scratch->len = 0;
	for (size_t i = 0; i < line.len && line.ptr[i] != '#'; i++) {
		uint8_t c = line.ptr[i];
		if (c == '\\' && i + 1 < line.len && line.ptr[i + 1] == 'x')
			c = '0';
		buf_add_u8(scratch, c && strchr(",;-\"'\x1a", c) ? ' ' : c);
	}
	return hex_decode(out, buf_bytes(scratch), why);
}

int hexdump_decode(struct buf *out, struct bytes text, struct why *why)
{
	bool dump = is_dump(text);
	size_t start = out->len, number = 0;
	struct buf scratch = { 0 };
	struct why cause;
	int err = 0;
	for (; !err && text.len; number++) {
		struct bytes line = bytes_cut(&text, '\n');
		err = dump ? decode_dump_line(out, start, line, &cause)
			   : decode_plain_line(out, &scratch, line, &cause);
	}
	buf_free(&scratch);
	return err ? why_set(why, err, "line %zu: %s", number, cause.text) : 0;
}
