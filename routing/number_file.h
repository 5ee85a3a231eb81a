/* Phone numbers in a list or CSV file, as people and their spreadsheets save them. */
#pragma once

#include <stddef.h>

#include "base/why.h"

struct number_file {
	/* Gets each number: digits, after a '+' if it was marked international. */
	int (*take)(void *arg, const char *number, struct why *why);
	void *arg;
	const char *column; /* a heading, or a place counted from 1; NULL to find it */
	const char *advice; /* for the error when several columns could be meant */

	size_t taken;
	size_t skipped; /* rows, but for a known heading, that hold text and no number */
};

/* Stops at the first error, its own or take's. why names the file and the row. */
int number_file_read(struct number_file *file, const char *path, struct why *why);

/* Reads one cell as that does. */
int number_file_take(struct number_file *file, const char *cell, struct why *why);
