/* The cell table as a file. */
#pragma once

#include "routing/area.h"

/*
 * Reads it in any encoding of base/textfile.h. On success the caller frees sites->items; otherwise
 * `why` is "FILE:LINE: cause".
 */
int cell_table_load(struct sites *sites, const char *path, struct why *why);
