/* Aligned columns. */
#include "mgmt/cli/table.h"

#include <assert.h>
#include <stdio.h>

#include "base/escape.h"

enum {
	COLUMNS_MAX = 16
};

static void cell_text(struct buf *out, const json_t *value)
{
	out->len = 0;
	if (json_is_string(value))
		escape_line(out, bytes_of(json_string_value(value), json_string_length(value)));
	else if (json_is_integer(value))
		buf_printf(out, "%lld", json_integer_value(value));
	else if (json_is_boolean(value))
		buf_add_string(out, json_is_true(value) ? "yes" : "no");
}

/* Characters from U+3000 on, Chinese among them, mostly take two columns. */
static size_t text_width(struct bytes text)
{
	size_t width = 0;
	for (size_t i = 0; i < text.len; i++)
		width += (size_t)((text.ptr[i] & 0xc0) != 0x80) + (size_t)(text.ptr[i] >= 0xe3);
	return width;
}

/* A NULL row is the headings. */
static void print_row(const json_t *row, const struct table_column *columns, const size_t *widths)
{
	struct buf cell = { 0 };
	int gap = 0;
	for (size_t i = 0; columns[i].key; i++) {
		if (!widths[i])
			continue;
		if (row)
			cell_text(&cell, json_object_get(row, columns[i].key));
		const char *text = row ? buf_string(&cell) : columns[i].heading;
		if (*text) {
			printf("%*s%s", gap, "", text);
			gap = 0;
		}
		gap += (int)(widths[i] - text_width(bytes_of_string(text))) + 2;
	}
	putchar('\n');
	buf_free(&cell);
}

void table_print(const json_t *rows, const struct table_column *columns)
{
	size_t widths[COLUMNS_MAX] = { 0 }, count = json_array_size(rows);
	struct buf cell = { 0 };
	for (size_t i = 0; columns[i].key; i++) {
		assert(i < COLUMNS_MAX);
		for (size_t row = 0; row < count; row++) {
			cell_text(&cell,
				  json_object_get(json_array_get(rows, row), columns[i].key));
			widths[i] = MAX(widths[i], text_width(buf_bytes(&cell)));
		}
		if (widths[i])
			widths[i] = MAX(widths[i], strlen(columns[i].heading));
	}
	buf_free(&cell);
	if (count)
		print_row(NULL, columns, widths);
	for (size_t row = 0; row < count; row++)
		print_row(json_array_get(rows, row), columns, widths);
}

void table_print_json(const json_t *json)
{
	json_dumpf(json, stdout, JSON_INDENT(2) | JSON_ENCODE_ANY);
	putchar('\n');
}
