/* Reading the cell table. */
#include "gw/broadcast/cell_file.h"

#include <errno.h>

#include "base/textfile.h"
#include "routing/cell_table.h"

enum {
	CELL_TABLE_MAX_BYTES = 1 << 30
};

/* The columns that matter are ASCII, so names in some other code page need not be understood. */
static int read_text(struct buf *text, const char *path, struct why *why)
{
	int err = textfile_read(text, path, CELL_TABLE_MAX_BYTES, why);
	if (err != -EILSEQ)
		return err;
	text->len = 0;
	if (textfile_read_raw(text, path, CELL_TABLE_MAX_BYTES, NULL) || !text->len)
		return err;
	return memchr(text->ptr, 0, text->len) ? err : 0;
}

int cell_table_load(struct sites *sites, const char *path, struct why *why)
{
	struct buf text = { 0 };
	struct why cause;
	int err = read_text(&text, path, &cause);
	if (err < 0)
		why_set(why, err, "%s: %s", path, cause.text);
	else if ((err = cell_table_parse(sites, buf_bytes(&text), &cause)))
		why_set(why, err, "%s:%s", path, cause.text);
	buf_free(&text);
	return err;
}
