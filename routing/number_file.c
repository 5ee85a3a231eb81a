/* Finds the numbers in a file. A message to a misread number costs money, so doubt is an error. */
#include "routing/number_file.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "protocols/sheet.h"
#include "routing/number.h"

#define DIGITS "0123456789"
#define MAX_FILE_BYTES ((size_t)128 << 20)

enum {
	PHONE_DIGITS_MIN = 7, /* to pass for a phone number where no heading says so */
	PHONE_VALUE_MIN = 1000000,
	PHONE_DIGITS_MAX = 15,
	HEADING_ROWS = 50,
	MAX_COLUMNS = 256,
	CELL_SIZE = 64,
};

/* Where the numbers are. */
struct place {
	size_t first_row, column;
	bool named; /* by the row above, or by the user */
};

static size_t count_digits(const char *text)
{
	size_t digits = 0;
	for (; *text; text++)
		digits += isdigit((unsigned char)*text) != 0;
	return digits;
}

int number_file_take(struct number_file *file, const char *cell, struct why *why)
{
	char text[SHEET_NUMBER_SIZE];
	struct number number;
	int err = sheet_number(text, cell);
	if (err == -ERANGE)
		return why_set(why, -EINVAL,
			       "a spreadsheet has rounded \"%s\"; format the column as text and "
			       "save again",
			       cell);
	if (err || number_parse(&number, bytes_of_string(text), false, NULL, NULL) ||
	    strlen(number.digits) > PHONE_DIGITS_MAX)
		return why_set(why, -EINVAL, "\"%.60s\" is not one phone number", cell);
	if (strstr(text, "(0)"))
		return why_set(why, -EINVAL,
			       "\"%s\" can be read with or without its (0); remove that", cell);
	snprintf(text, sizeof(text), "%s%s", number.international ? "+" : "", number.digits);
	file->taken++;
	return file->take(file->arg, text, why);
}

/* Meant as a number, though it may be mistyped. */
static bool looks_like_phone(const char *cell)
{
	cell += strspn(cell, "=\"'+( ");
	size_t digits = count_digits(cell);
	return sheet_is_scientific(cell) ||
	       (isdigit((unsigned char)*cell) && digits >= PHONE_DIGITS_MIN &&
		2 * digits > strlen(cell));
}

static bool is_heading(const char *cell, const char *wanted)
{
	static const char *const known[] = {
		"phone",     "phones", "phonenumber", "phoneno",      "telephone",
		"tel",	     "mobile", "mobilephone", "mobilenumber", "mobileno",
		"cellphone", "msisdn", "to",	      "手机",	      "手机号",
		"手机号码",  "号码",   "电话",	      "电话号码",     "联系电话",
	};
	char word[CELL_SIZE], wanted_word[CELL_SIZE];
	sheet_heading(word, sizeof(word), bytes_of_string(cell));
	if (wanted) {
		sheet_heading(wanted_word, sizeof(wanted_word), bytes_of_string(wanted));
		return !strcmp(word, wanted_word);
	}
	for (size_t i = 0; i < ARRAY_SIZE(known); i++)
		if (!strcmp(word, known[i]))
			return true;
	return false;
}

/* How many cells of the row look like phone numbers, and the place of the last. */
static size_t count_phones(const struct sheet *sheet, size_t row, size_t *last)
{
	size_t count = 0;
	const char *cell = sheet_cell(sheet, row, 0);
	for (size_t column = 0; cell; column++, cell = sheet_next(sheet, row, cell)) {
		if (looks_like_phone(cell)) {
			count++;
			*last = column;
		}
	}
	return count;
}

static int find_heading(struct place *place, const struct sheet *sheet,
			const struct number_file *file, struct why *why)
{
	const char *wanted = file->column;
	size_t unused;
	for (size_t row = 0; row < MIN(sheet->row_count, HEADING_ROWS); row++) {
		bool is_data = count_phones(sheet, row, &unused);
		const char *cell = is_data ? NULL : sheet_cell(sheet, row, 0);
		for (size_t column = 0; cell; column++, cell = sheet_next(sheet, row, cell)) {
			if (!is_heading(cell, wanted))
				continue;
			if (place->named)
				return why_set(
					why, -EINVAL, "both \"%s\" and \"%s\" may be meant; %s",
					sheet_cell(sheet, row, place->column), cell, file->advice);
			*place = (struct place){ row + 1, column, true };
		}
		if (place->named || (!wanted && is_data && !sheet_is_blank(sheet, row)))
			return 0;
	}
	return wanted ? why_set(why, -EINVAL, "no column is headed \"%s\"", wanted) : 0;
}

/* With no heading to go by, all that looks like a phone number must be in one column. */
static int find_column(struct place *place, const struct sheet *sheet, const char *advice,
		       struct why *why)
{
	bool found = false;
	for (size_t row = 0; row < sheet->row_count; row++) {
		size_t column = 0,
		       count = sheet_is_blank(sheet, row) ? 0 : count_phones(sheet, row, &column);
		if (count > 1 || (count && found && column != place->column))
			return why_set(why, -EINVAL,
				       "row %zu: more than one column holds numbers; %s", row + 1,
				       advice);
		if (count)
			place->column = column;
		found |= count;
	}
	for (size_t row = 0; row < sheet->row_count && !found; row++)
		if (!sheet_is_blank(sheet, row) && sheet_cell(sheet, row, 1))
			return why_set(why, -EINVAL, "no column holds phone numbers");
	return 0;
}

static int find_place(struct place *place, const struct sheet *sheet,
		      const struct number_file *file, struct why *why)
{
	const char *column = file->column;
	if (column && *column && !column[strspn(column, DIGITS)]) {
		place->column = strtoul(column, NULL, 10) - 1;
		return place->column < MAX_COLUMNS
			       ? 0
			       : why_set(why, -EINVAL, "--column is from 1 to %d", MAX_COLUMNS);
	}
	int err = find_heading(place, sheet, file, why);
	return err || place->named ? err : find_column(place, sheet, file->advice, why);
}

static uint64_t value_of(const char *cell)
{
	char text[SHEET_NUMBER_SIZE];
	uint64_t value = 0;
	for (const char *c = sheet_number(text, cell) ? "" : text; *c; c++)
		if (isdigit((unsigned char)*c))
			value = 10 * value + (uint64_t)(*c - '0');
	return value;
}

/* A spreadsheet's row of totals has the sum of the numbers above it, or their count. */
static bool is_total(uint64_t value, uint64_t sum, size_t count)
{
	bool phones = count > 1 && sum / count >= PHONE_VALUE_MIN;
	return phones && (value == sum || value == count);
}

static size_t last_filled_row(const struct sheet *sheet)
{
	size_t row = sheet->row_count;
	while (row && sheet_is_blank(sheet, --row))
		continue;
	return row;
}

static int read_column(struct number_file *file, const struct sheet *sheet, struct place place,
		       struct why *why)
{
	bool started = place.named;
	size_t count = 0, last_row = last_filled_row(sheet);
	uint64_t sum = 0;
	for (size_t row = place.first_row; row < sheet->row_count; row++) {
		if (sheet_is_blank(sheet, row))
			continue;
		const char *cell = sheet_cell(sheet, row, place.column);
		cell = cell ? cell : "";
		started |= 2 * count_digits(cell) > strlen(cell) && !isalpha((unsigned char)*cell);
		started |= *cell == '#' && !sheet_is_comment(cell);
		uint64_t value = value_of(cell);
		if (!started || !*cell || (row == last_row && is_total(value, sum, count))) {
			file->skipped++;
			continue;
		}
		if (number_file_take(file, cell, why))
			return why_set(why, -EINVAL, "row %zu: %s", row + 1, why->text);
		sum += value;
		count++;
	}
	return 0;
}

/* A file of one row, all numbers, is a list too. Returns that row, or row_count. */
static size_t find_only_row(const struct sheet *sheet)
{
	size_t only = sheet->row_count;
	for (size_t row = 0; row < sheet->row_count; row++) {
		if (sheet_is_blank(sheet, row))
			continue;
		if (only < row)
			return sheet->row_count;
		only = row;
	}
	if (only == sheet->row_count)
		return only;
	for (const char *cell = sheet_cell(sheet, only, 0); cell;
	     cell = sheet_next(sheet, only, cell))
		if (*cell && !looks_like_phone(cell))
			return sheet->row_count;
	return only;
}

static int read_sheet(struct number_file *file, const struct sheet *sheet, struct why *why)
{
	int err = 0;
	size_t row = file->column ? sheet->row_count : find_only_row(sheet);
	if (row < sheet->row_count) {
		for (const char *cell = sheet_cell(sheet, row, 0); cell && !err;
		     cell = sheet_next(sheet, row, cell))
			err = *cell ? number_file_take(file, cell, why) : 0;
		return err;
	}
	struct place place = { 0 };
	err = find_place(&place, sheet, file, why);
	return err ? err : read_column(file, sheet, place, why);
}

int number_file_read(struct number_file *file, const char *path, struct why *why)
{
	struct sheet sheet = { 0 };
	int err = sheet_read(&sheet, path, MAX_FILE_BYTES, why);
	if (!err)
		err = read_sheet(file, &sheet, why);
	sheet_free(&sheet);
	return err ? why_set(why, err, "%s: %s", path, why->text) : 0;
}
