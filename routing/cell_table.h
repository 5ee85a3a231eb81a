/* An operator's table of cells and their positions, in CSV. */
#pragma once

#include "routing/area.h"

enum {
	CELL_TABLE_MAX_BYTES = 1 << 30
};

/*
 * Reads UTF-8 text with "\n" line ends: an OpenCellID export, with or without its header, or any
 * table whose header names the columns. On success the caller frees sites->items. Otherwise `why`
 * is "LINE: cause".
 */
int cell_table_parse(struct sites *sites, struct bytes text, struct why *why);

/* The same from a file in any encoding of base/textfile.h. `why` is "FILE:LINE: cause". */
int cell_table_load(struct sites *sites, const char *path, struct why *why);
