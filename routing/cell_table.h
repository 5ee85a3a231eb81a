/* An operator's table of cells and their positions, in CSV. */
#pragma once

#include "routing/area.h"

/*
 * Reads UTF-8 text with "\n" line ends: an OpenCellID export, with or without its header, or any
 * table whose header names the columns. On success the caller frees sites->items. Otherwise `why`
 * is "LINE: cause".
 */
int cell_table_parse(struct sites *sites, struct bytes text, struct why *why);
