/* The cell table. A row that cannot be read refuses the file: its cell would miss every warning. */
#include "routing/cell_table.h"

#include <csv.h>
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/charset.h"
#include "protocols/sheet.h"

#define DIGITS "0123456789"

enum column {
	MCC,
	MNC,
	LAC,
	CI,
	CGI,
	LAT,
	LON,
	RADIO,
	COLUMNS
};

enum {
	FIELDS_MAX = 256,
	FIELD_SIZE = 48,
	HEADER_SEARCH_BYTES = 16384
};

/* Header words, as sheet_heading() leaves them. The first of each is the column's name. */
static const char *const column_words[COLUMNS][8] = {
	[MCC] = { "mcc" },
	[MNC] = { "mnc", "net" },
	[LAC] = { "lac", "area", "tac", "lactac", "taclac", "位置区码" },
	[CI] = { "cell", "ci", "cid", "cellid", "eci", "nci", "小区号" },
	[CGI] = { "cgi" },
	[LAT] = { "lat", "latitude", "纬度" },
	[LON] = { "lon", "longitude", "lng", "long", "经度" },
	[RADIO] = { "radio" },
};

/* OpenCellID's exports for one country come without a header. */
static const int opencellid_columns[COLUMNS] = {
	[RADIO] = 0, [MCC] = 1, [MNC] = 2, [LAC] = 3, [CI] = 4, [CGI] = -1, [LON] = 6, [LAT] = 7,
};

struct table {
	struct sites sites;
	size_t capacity;
	char delimiter;
	char fields[FIELDS_MAX][FIELD_SIZE];
	size_t field_count;
	struct buf tidy;
	size_t width; /* of the header; 0 until it is found */
	int columns[COLUMNS];
	size_t line;
	int err;
	struct why why;
};

static enum column column_named(const char *field)
{
	char word[FIELD_SIZE];
	/* A unit may follow, as in "Latitude (deg)". */
	sheet_heading(word, sizeof(word), bytes_of(field, strcspn(field, "([")));
	for (enum column column = 0; column < COLUMNS; column++)
		for (const char *const *known = column_words[column]; *known; known++)
			if (!strcmp(word, *known))
				return column;
	return COLUMNS;
}

static bool is_radio(const char *field)
{
	static const char *const radios[] = { "GSM", "UMTS", "LTE", "NR", "CDMA", "NBIOT" };
	for (size_t i = 0; i < ARRAY_SIZE(radios); i++)
		if (!strcasecmp(field, radios[i]))
			return true;
	return false;
}

/* Takes the row as the header if it names a latitude and a longitude. */
static int read_header(struct table *t)
{
	int twice = -1;
	memset(t->columns, -1, sizeof(t->columns));
	for (int i = 0; i < (int)t->field_count; i++) {
		enum column column = column_named(t->fields[i]);
		if (column == COLUMNS)
			continue;
		if (t->columns[column] >= 0 && twice < 0)
			twice = i;
		else
			t->columns[column] = i;
	}
	if (t->columns[LAT] < 0 || t->columns[LON] < 0)
		return 0;
	t->width = t->field_count;
	if (twice >= 0)
		return why_set(
			&t->why, -EINVAL, "the columns \"%s\" and \"%s\" mean the same; rename one",
			t->fields[t->columns[column_named(t->fields[twice])]], t->fields[twice]);
	for (enum column column = MCC; t->columns[CGI] < 0 && column <= CI; column++)
		if (t->columns[column] < 0)
			return why_set(&t->why, -EINVAL,
				       "the header has no column \"%s\" or \"cgi\"",
				       column_words[column][0]);
	return 0;
}

static const char *field_of(const struct table *t, enum column column)
{
	int index = t->columns[column];
	return index >= 0 && (size_t)index < t->field_count ? t->fields[index] : "";
}

/* Leaves the digits of a whole number, which a spreadsheet may show as 22,136 or 22136.0. */
static int read_digits(char out[FIELD_SIZE], struct table *t, enum column column)
{
	const char *field = field_of(t, column), *at = field + (*field == '\'');
	size_t len = strspn(at, DIGITS);
	memcpy(out, at, len);
	at += len;
	char mark = *at;
	bool grouped = len && len <= 3 && mark && strchr(",.' ", mark) && strcmp(at, ".000") != 0;
	for (; grouped && *at == mark && strspn(at + 1, DIGITS) == 3; at += 4, len += 3)
		memcpy(out + len, at + 1, 3);
	out[len] = '\0';
	if ((*at == '.' || *at == ',') && strspn(at + 1, "0") <= 2)
		at += 1 + strspn(at + 1, "0");
	if (len && !*at)
		return 0;
	return why_set(&t->why, -EINVAL, "%s is \"%s\", not a whole decimal number",
		       column_words[column][0], field);
}

/* Exports and spreadsheets drop leading zeros, so the country tells how long an MNC is. */
static int mnc_width(unsigned long mcc, const char *mnc)
{
	static const uint16_t three_digits[] = { 302, 310, 311, 312, 313, 314, 315, 316,
						 334, 338, 342, 344, 346, 348, 354, 356,
						 358, 360, 365, 366, 376, 708, 722, 732 };
	if (mnc[0] == '0' && mnc[1])
		return (int)strlen(mnc);
	for (size_t i = 0; i < ARRAY_SIZE(three_digits); i++)
		if (mcc == three_digits[i])
			return 3;
	return 2;
}

static int read_cell(struct table *t, struct cell *cell)
{
	if (t->columns[CGI] >= 0) {
		int err = cell_parse(cell, field_of(t, CGI), &t->why);
		if (!err && cell->ci == CELL_ANY)
			return why_set(&t->why, -EINVAL, "cgi \"%s\" lacks the cell identity",
				       field_of(t, CGI));
		return err;
	}
	char digits[CI + 1][FIELD_SIZE], text[4 * FIELD_SIZE];
	for (enum column column = MCC; column <= CI; column++)
		if (read_digits(digits[column], t, column))
			return -EINVAL;
	unsigned long mcc = strtoul(digits[MCC], NULL, 10);
	snprintf(text, sizeof(text), "%03lu-%0*lu-%s-%s", mcc, mnc_width(mcc, digits[MNC]),
		 strtoul(digits[MNC], NULL, 10), digits[LAC], digits[CI]);
	return cell_parse(cell, text, &t->why);
}

static int read_degrees(struct table *t, enum column column, double limit, double *degrees)
{
	const char *field = field_of(t, column);
	char text[FIELD_SIZE], *end;
	snprintf(text, sizeof(text), "%s", field);
	char *comma = strchr(text, ',');
	if (comma)
		*comma = '.';
	*degrees = strtod(text, &end);
	if (end != text && end == text + strspn(text, DIGITS "+-.eE") &&
	    (!*end || !strcmp(end, "°")) && fabs(*degrees) <= limit)
		return 0;
	return why_set(&t->why, -EINVAL, "%s is \"%s\", not decimal degrees from -%g to %g",
		       column_words[column][0], field, limit, limit);
}

static size_t filled_width(const struct table *t)
{
	size_t width = t->field_count;
	while (width && !*t->fields[width - 1])
		width--;
	return width;
}

static int read_site(struct table *t)
{
	bool repeated_header = column_named(field_of(t, LAT)) == LAT;
	bool comment = sheet_is_comment(t->fields[0]) &&
		       !isdigit((unsigned char)*field_of(t, t->columns[CGI] < 0 ? MCC : CGI));
	/* CDMA cells have no CGI, and no cell broadcast of this kind. */
	if (!filled_width(t) || comment || repeated_header ||
	    !strcasecmp(field_of(t, RADIO), "CDMA"))
		return 0;
	if (filled_width(t) > t->width)
		return why_set(
			&t->why, -EINVAL,
			"the row has %zu fields and the header %zu; quote a field that holds "
			"\"%c\"",
			t->field_count, t->width, t->delimiter);
	struct site site;
	if (read_cell(t, &site.cell) || read_degrees(t, LAT, 90, &site.position.lat) ||
	    read_degrees(t, LON, 180, &site.position.lon))
		return -EINVAL;
	if (t->sites.count == t->capacity) {
		t->capacity = t->capacity ? 2 * t->capacity : 1024;
		t->sites.items = xrealloc(t->sites.items, t->capacity * sizeof(site));
	}
	t->sites.items[t->sites.count++] = site;
	return 0;
}

/* Copies a field in ASCII's digits and signs, without the spaces around it. */
static void on_field(void *data, size_t len, void *user)
{
	struct table *t = user;
	if (t->field_count == FIELDS_MAX)
		return;
	struct bytes in = bytes_of(data, len);
	if (!charset_is_ascii(in)) {
		t->tidy.len = 0;
		sheet_tidy(&t->tidy, in);
		in = buf_bytes(&t->tidy);
	}
	char *out = t->fields[t->field_count++];
	size_t used = 0;
	for (size_t i = 0; i < in.len && used < FIELD_SIZE - 1; i++) {
		char c = isspace(in.ptr[i]) ? ' ' : (char)in.ptr[i];
		if (c != ' ' || used)
			out[used++] = c;
	}
	while (used && out[used - 1] == ' ')
		used--;
	out[used] = '\0';
}

static void on_row(int end, void *user)
{
	struct table *t = user;
	if (!t->width && t->field_count == 14 && is_radio(t->fields[0])) {
		memcpy(t->columns, opencellid_columns, sizeof(t->columns));
		t->width = t->field_count;
	}
	if (!t->err)
		t->err = t->width ? read_site(t) : read_header(t);
	t->field_count = 0;
}

static void parse_with(struct table *t, struct bytes text, char delimiter)
{
	struct csv_parser parser;
	csv_init(&parser, 0);
	csv_set_delim(&parser, (unsigned char)delimiter);
	t->delimiter = delimiter;
	t->line = t->field_count = 0;
	size_t at = 0;
	while (at < text.len && !t->err && (t->width || at < HEADER_SEARCH_BYTES)) {
		const uint8_t *end = memchr(text.ptr + at, '\n', text.len - at);
		size_t len = end ? (size_t)(end - text.ptr) + 1 - at : text.len - at;
		t->line++;
		csv_parse(&parser, text.ptr + at, len, on_field, on_row, t);
		at += len;
	}
	/* An open quote would have swallowed the rows after it. */
	csv_set_opts(&parser, CSV_STRICT | CSV_STRICT_FINI);
	if (csv_fini(&parser, on_field, on_row, t) && t->width && !t->err)
		t->err = why_set(&t->why, -EINVAL, "the file ends inside a quoted field");
	csv_free(&parser);
}

int cell_table_parse(struct sites *sites, struct bytes text, struct why *why)
{
	struct table *t = xcalloc(1, sizeof(*t));
	for (const char *delimiter = ",;\t|"; *delimiter && !t->width; delimiter++)
		parse_with(t, text, *delimiter);
	int err = t->err;
	if (err)
		why_set(why, err, "%zu: %s", t->line, t->why.text);
	else if (!t->width)
		err = why_set(why, -EINVAL,
			      "1: no CSV header with the columns mcc, mnc, lac, cell, lat and lon");
	else if (!t->sites.count)
		err = why_set(why, -EINVAL, "%zu: the table has no cells", t->line);
	if (err) {
		free(t->sites.items);
	} else {
		sites_sort(&t->sites);
		*sites = t->sites;
	}
	buf_free(&t->tidy);
	free(t);
	return err;
}
