/* Reads a list or a CSV file. */
#include "protocols/sheet.h"

#include <csv.h>
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "base/textfile.h"
#include "protocols/sms/charset.h"

#define DIGITS "0123456789"

enum {
	SAMPLE_BYTES = 16384,
	GROUP_MAX = 6, /* digits; after more, ".000" is decimals */
};

/* The ASCII that a character stands for, 0 if it is invisible, or itself. */
static uint32_t plain_form(uint32_t c)
{
	if (c >= 0xff01 && c <= 0xff5e)
		return c - 0xff01 + '!';
	if (c == 0xa0 || c == 0x202f || c == 0x3000 || (c >= 0x2000 && c <= 0x200a))
		return ' ';
	if ((c >= 0x2010 && c <= 0x2015) || c == 0x2212)
		return '-';
	if (c == 0x3001)
		return ',';
	bool directional = (c >= 0x202a && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);
	bool end_of_dos_file = c == 0x1a;
	return directional || end_of_dos_file || (c >= 0x200b && c <= 0x200f) || c == 0xfeff ? 0
											     : c;
}

void sheet_tidy(struct buf *out, struct bytes text)
{
	struct writer w = writer_of(buf_reserve(out, text.len), text.len);
	for (struct reader r = reader_of(text); r.left;) {
		struct reader start = r;
		uint32_t c = plain_form(charset_read(&r, SMS_UTF8));
		if (r.failed) {
			write_bytes(&w, bytes_of(start.ptr, start.left));
			break;
		}
		if (c)
			charset_write(&w, SMS_UTF8, c);
	}
	out->len += w.len;
}

static size_t lines_with(struct bytes text, char separator)
{
	size_t lines = 0;
	bool quoted = false, seen = false;
	for (size_t i = 0; i < text.len && i < SAMPLE_BYTES; i++) {
		quoted ^= text.ptr[i] == '"';
		if (text.ptr[i] == '\n')
			quoted = seen = false;
		if (text.ptr[i] == (uint8_t)separator && !quoted && !seen) {
			seen = true;
			lines++;
		}
	}
	return lines;
}

/* The one on the most lines. The comma comes last, as names and decimals hold it too. */
static char find_separator(struct bytes text)
{
	char best = ',';
	size_t most = 0;
	for (const char *separator = "\t;|,"; *separator; separator++) {
		size_t lines = lines_with(text, *separator);
		if (lines > most) {
			most = lines;
			best = *separator;
		}
	}
	return best;
}

static void add_cell(void *text, size_t len, void *user)
{
	struct sheet *sheet = user;
	struct bytes cell = bytes_of(text, len);
	while (cell.len && strchr(" \t\n", cell.ptr[cell.len - 1]))
		cell.len--;
	while (cell.len && strchr(" \t\n", cell.ptr[0]))
		cell = bytes_of(cell.ptr + 1, cell.len - 1);
	buf_add(&sheet->cells, cell);
	buf_add_u8(&sheet->cells, '\0');
}

static void end_row(int terminator, void *user)
{
	struct sheet *sheet = user;
	buf_add(&sheet->ends, bytes_of(&sheet->cells.len, sizeof(size_t)));
	sheet->row_count++;
}

static int parse(struct sheet *sheet, struct bytes text, struct why *why)
{
	struct csv_parser parser;
	csv_init(&parser, CSV_REPALL_NL | CSV_STRICT_FINI);
	csv_set_delim(&parser, (unsigned char)find_separator(text));
	bool whole = csv_parse(&parser, text.ptr, text.len, add_cell, end_row, sheet) == text.len;
	/* libcsv notices an open quote at the end only in strict mode, which refuses too much. */
	csv_set_opts(&parser, CSV_STRICT | CSV_STRICT_FINI);
	whole = whole && !csv_fini(&parser, add_cell, end_row, sheet);
	csv_free(&parser);
	return whole ? 0
		     : why_set(why, -EINVAL, "row %zu has a quote that is never closed",
			       sheet->row_count + 1);
}

int sheet_read(struct sheet *sheet, const char *path, size_t max_bytes, struct why *why)
{
	struct buf raw = { 0 }, text = { 0 };
	int err = textfile_read_raw(&raw, path, max_bytes, why);
	if (!err && raw.len >= 4 &&
	    (!memcmp(raw.ptr, "PK\3\4", 4) || !memcmp(raw.ptr, "\xd0\xcf\x11\xe0", 4)))
		err = why_set(why, -EINVAL, "this is a workbook or an archive; save it as CSV");
	if (!err)
		err = textfile_decode_lossy(&text, buf_bytes(&raw), why);
	if (err >= 0 && text.len) {
		raw.len = 0;
		sheet_tidy(&raw, buf_bytes(&text));
		err = parse(sheet, buf_bytes(&raw), why);
	}
	buf_free(&raw);
	buf_free(&text);
	return MIN(err, 0);
}

void sheet_free(struct sheet *sheet)
{
	buf_free(&sheet->cells);
	buf_free(&sheet->ends);
}

static size_t end_of(const struct sheet *sheet, size_t row)
{
	size_t end;
	memcpy(&end, sheet->ends.ptr + row * sizeof(end), sizeof(end));
	return end;
}

static const char *cell_at(const struct sheet *sheet, size_t row, size_t offset)
{
	return offset < end_of(sheet, row) ? (const char *)sheet->cells.ptr + offset : NULL;
}

const char *sheet_next(const struct sheet *sheet, size_t row, const char *cell)
{
	return cell_at(sheet, row,
		       (size_t)(cell - (const char *)sheet->cells.ptr) + strlen(cell) + 1);
}

const char *sheet_cell(const struct sheet *sheet, size_t row, size_t column)
{
	const char *cell = cell_at(sheet, row, row ? end_of(sheet, row - 1) : 0);
	for (; cell && column; column--)
		cell = sheet_next(sheet, row, cell);
	return cell;
}

bool sheet_is_comment(const char *cell)
{
	static const char *const errors[] = {
		"#N/A",	 "#DIV/0!", "#NAME?",  "#NULL!",  "#NUM!",
		"#REF!", "#VALUE!", "#SPILL!", "#ERROR!",
	};
	for (size_t i = 0; *cell == '#' && i < ARRAY_SIZE(errors); i++)
		if (!strcmp(cell, errors[i]))
			return false;
	return *cell == '#';
}

bool sheet_is_blank(const struct sheet *sheet, size_t row)
{
	const char *first = sheet_cell(sheet, row, 0);
	for (const char *cell = first; cell; cell = sheet_next(sheet, row, cell))
		if (*cell)
			return sheet_is_comment(first);
	return true;
}

bool sheet_is_scientific(const char *cell)
{
	size_t mantissa = strspn(cell, DIGITS ".,");
	return mantissa && tolower((unsigned char)cell[mantissa]) == 'e' &&
	       cell[mantissa + 1] == '+';
}

/* A lone mark before one or two last digits is a decimal point. False for a fraction. */
static bool drop_decimals(char *text, char mark)
{
	char *point = strchr(text, mark);
	if (!point || point[1 + strspn(point + 1, DIGITS)])
		return true;
	bool zeros = !point[1 + strspn(point + 1, "0")];
	if (strlen(point + 1) > 2 && !(zeros && strspn(text, DIGITS) > GROUP_MAX))
		return true;
	*point = '\0';
	return zeros;
}

/* 8.6139E+04 has every digit of 86139. */
static int drop_exponent(char *text)
{
	char *end;
	size_t decimals = strchr(".,", text[1]) ? strspn(text + 2, DIGITS) : 0;
	if (!decimals || !isdigit((unsigned char)*text) ||
	    strncasecmp(text + 2 + decimals, "e+", 2) != 0 ||
	    strtoul(text + 4 + decimals, &end, 10) != decimals || *end)
		return -ERANGE;
	memmove(text + 1, text + 2, decimals);
	text[1 + decimals] = '\0';
	return 0;
}

int sheet_number(char out[SHEET_NUMBER_SIZE], const char *cell)
{
	cell += strspn(cell, "=\"'");
	if (!bytes_to_string(out, SHEET_NUMBER_SIZE, bytes_of_string(cell)))
		return -EINVAL;
	size_t len = strlen(out);
	while (len && strchr("\"',;", out[len - 1]))
		out[--len] = '\0';
	if (sheet_is_scientific(out))
		return drop_exponent(out);

	if (!drop_decimals(out, '.') || !drop_decimals(out, ','))
		return -EINVAL;
	for (char *mark = out; (mark = strpbrk(mark, ",'")); mark++)
		if (strspn(mark + 1, DIGITS) == 3)
			*mark = ' ';
	return 0;
}

void sheet_heading(char *out, size_t size, struct bytes cell)
{
	size_t len = 0;
	for (size_t i = 0; i < cell.len && len < size - 1; i++)
		if (isalnum(cell.ptr[i]) || cell.ptr[i] >= 0x80)
			out[len++] = (char)tolower(cell.ptr[i]);
	out[len] = '\0';
}
