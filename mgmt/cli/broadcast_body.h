/* The options of `ismg broadcast` that describe a broadcast, and the request body that they make.
 */
#pragma once

#include "base/buf.h"
#include "mgmt/cli/cli.h"

/* Start with the numbers at -1, which means not given. */
struct body_options {
	const char *file;
	long message_id, repeat_seconds, count;
	struct cli_list areas, cells, polygons, circles, translations;
	const char *text, *text_file, *language, *push_url, *etws;
	const char *start, *end, *category;
};

enum {
	BODY_OPTION_ROWS = 17
};

/* Fills that many rows of a command's options. */
void body_option_rows(struct cli_option *rows, struct body_options *options);

/* Returns an exit status, having explained a failure. */
int body_make(struct buf *body, const char **content_type, const struct body_options *options);

void body_options_free(struct body_options *options);
