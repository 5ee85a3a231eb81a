/* Reads prefix tables as spreadsheets save them. */
#include "routing/route_prefixes.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/nearest.h"
#include "protocols/sheet.h"
#include "routing/number.h"

enum {
	HEADING_ROWS_MAX = 10
};

struct reading {
	struct route_prefixes *table;
	const struct sheet *sheet;
	const struct route_conf *routes;
	struct strmap names;
	size_t prefix_column;
	size_t route_column;
	size_t row;
};

void route_prefixes_free(struct route_prefixes *table)
{
	prefix_table_free(&table->prefixes);
	free(table->routes);
	*table = (struct route_prefixes){ 0 };
}

/* The column with one of these headings, or SIZE_MAX. */
static size_t find_column(const struct sheet *sheet, size_t row, const char *const words[3])
{
	size_t column = 0;
	for (const char *cell = sheet_cell(sheet, row, 0); cell;
	     cell = sheet_next(sheet, row, cell), column++)
		for (size_t i = 0; i < 3; i++)
			if (!strcasecmp(cell, words[i]))
				return column;
	return SIZE_MAX;
}

/* Goes past the headings, if there are any, and any title above them. */
static void read_headings(struct reading *r)
{
	static const char *const prefix_words[] = { "prefix", "prefixes", "号段" };
	static const char *const route_words[] = { "route", "routes", "路由" };
	for (size_t row = 0; row < MIN(r->sheet->row_count, HEADING_ROWS_MAX); row++) {
		size_t prefix = find_column(r->sheet, row, prefix_words);
		size_t route = find_column(r->sheet, row, route_words);
		const char *first = sheet_cell(r->sheet, row, 0);
		if (prefix != SIZE_MAX && route != SIZE_MAX) {
			r->prefix_column = prefix;
			r->route_column = route;
			r->row = row + 1;
			return;
		}
		if (first && !number_check_prefix(first, NULL))
			return;
	}
}

static bool is_blank_or_comment(const struct sheet *sheet, size_t row)
{
	const char *cell = sheet_cell(sheet, row, 0);
	while (cell && !*cell)
		cell = sheet_next(sheet, row, cell);
	return !cell || sheet_is_comment(cell);
}

static int refuse_route(const struct reading *r, const char *name, struct why *why)
{
	struct nearest nearest = { .word = name };
	for (size_t i = 0; i < r->table->route_count; i++)
		nearest_offer(&nearest, r->routes[i].name);
	return why_set(why, -EINVAL, "there is no route \"%.64s\"%s", name,
		       nearest.best ? nearest_hint(&nearest) : " in the file");
}

static int read_prefix(char out[SHEET_NUMBER_SIZE], const char *cell, struct why *why)
{
	int err = sheet_number(out, cell);
	if (err == -ERANGE)
		return why_set(
			why, -EINVAL,
			"a spreadsheet has rounded the prefix %.32s: format the column as text",
			cell);
	/* Marks between thousands are refused: "138,139" may as well be two prefixes. */
	if (err || number_check_prefix(out, NULL))
		return why_set(
			why, -EINVAL,
			"\"%.32s\" is not a prefix of up to %d digits, nor is this a heading "
			"with the words prefix and route",
			cell, NUMBER_MAX);
	return 0;
}

static int read_row(struct reading *r, struct why *why)
{
	char prefix[SHEET_NUMBER_SIZE];
	const char *cell = sheet_cell(r->sheet, r->row, r->prefix_column);
	const char *name = sheet_cell(r->sheet, r->row, r->route_column);
	if (!cell || !name || !*name)
		return why_set(why, -EINVAL, "a row needs a prefix and a route");
	if (read_prefix(prefix, cell, why))
		return -EINVAL;
	const struct route_conf *route = strmap_find(&r->names, bytes_of_string(name));
	if (!route)
		return refuse_route(r, name, why);

	struct route_rows *rows = &r->table->routes[route - r->routes];
	const struct route_rows *other =
		prefix_add(&r->table->prefixes, number_prefix_digits(prefix), rows);
	if (other && other != rows)
		return why_set(why, -EINVAL, "an earlier row gives the prefix %s to route \"%s\"",
			       prefix, r->routes[other - r->table->routes].name);
	rows->count++;
	r->table->highest_rank = MAX(r->table->highest_rank, route_rank(route));
	return 0;
}

static int read_rows(struct reading *r, struct why *why)
{
	size_t count = 0;
	for (read_headings(r); r->row < r->sheet->row_count; r->row++) {
		if (is_blank_or_comment(r->sheet, r->row))
			continue;
		int err = read_row(r, why);
		if (err)
			return err;
		count++;
	}
	r->row = 0;
	/* A failed export must not take the place of a good table. */
	return count ? 0 : why_set(why, -EINVAL, "the table has no rows");
}

int route_prefixes_read(struct route_prefixes *table, const struct sheet *sheet,
			const struct route_conf *routes, size_t route_count, size_t *row,
			struct why *why)
{
	if (!table->routes)
		table->routes = xcalloc(route_count + 1, sizeof(*table->routes));
	table->route_count = route_count;
	struct reading r = { table, sheet, routes, .route_column = 1 };
	for (size_t i = 0; i < route_count; i++)
		strmap_add(&r.names, bytes_of_string(routes[i].name), &routes[i]);
	int err = read_rows(&r, why);
	*row = r.row + 1;
	strmap_free(&r.names);
	return err;
}
