/* Reading the cell table. */
#include "gw/broadcast/cell_file.h"

#include "base/textfile.h"
#include "routing/cell_table.h"

enum {
	CELL_TABLE_MAX_BYTES = 1 << 30
};

int cell_table_load(struct sites *sites, const char *path, struct why *why)
{
	struct buf text = { 0 };
	struct why cause;
	int err = textfile_read_lossy(&text, path, CELL_TABLE_MAX_BYTES, &cause);
	if (err < 0)
		why_set(why, err, "%s: %s", path, cause.text);
	else if ((err = cell_table_parse(sites, buf_bytes(&text), &cause)))
		why_set(why, err, "%s:%s", path, cause.text);
	buf_free(&text);
	return err;
}
