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

/* Full-width and typographic characters become ASCII. `why` does not repeat the path. */
int sheet_read(struct sheet *sheet, const char *path, size_t max_bytes, struct why *why);
void sheet_free(struct sheet *sheet);

/* NULL past the end of the row. */
const char *sheet_cell(const struct sheet *sheet, size_t row, size_t column);
const char *sheet_next(const struct sheet *sheet, size_t row, const char *cell);

/* The same tidying for any UTF-8 text. */
void sheet_tidy(struct buf *out, struct bytes text);
