/* A list or CSV file as rows of trimmed cells, however it was encoded and separated. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

/* Zeroed is empty. */
struct sheet {
	size_t row_count; /* empty rows included, so that row i is line i + 1 */
	struct buf cells; /* each ended by a NUL */
	struct buf ends;  /* of each row in cells, as size_t */
};

/*
 * Full-width and typographic characters become ASCII. Text in an unknown code page, such as a
 * name beside a number, holds TEXTFILE_UNKNOWN. `why` does not repeat the path.
 */
int sheet_read(struct sheet *sheet, const char *path, size_t max_bytes, struct why *why);
void sheet_free(struct sheet *sheet);

/* NULL past the end of the row. */
const char *sheet_cell(const struct sheet *sheet, size_t row, size_t column);
const char *sheet_next(const struct sheet *sheet, size_t row, const char *cell);

/* It starts with '#', and is not an error such as #N/A, which stands for a lost value. */
bool sheet_is_comment(const char *cell);

/* The row is empty, or its first cell is a comment. */
bool sheet_is_blank(const struct sheet *sheet, size_t row);

enum {
	SHEET_NUMBER_SIZE = 64
};

/*
 * Takes off what spreadsheets add to a whole number: ="…" or ' to keep it text, ".00", commas
 * between thousands, which become spaces, and an exponent. The rest is the caller's to check.
 * -ERANGE if the exponent stands for lost digits, and -EINVAL for a fraction or a cell that is too
 * long.
 */
int sheet_number(char out[SHEET_NUMBER_SIZE], const char *cell);

/* Written like 1.38E+10. */
bool sheet_is_scientific(const char *cell);

/* The same tidying for any UTF-8 text. */
void sheet_tidy(struct buf *out, struct bytes text);

/* A heading as it is compared: "Phone No." becomes "phoneno". It is cut to fit. */
void sheet_heading(char *out, size_t size, struct bytes cell);
