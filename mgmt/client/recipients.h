/* The recipients of `ismg send`, typed or from a file. Each is kept once, in its first place. */
#pragma once

#include "base/strmap.h"
#include "base/why.h"

#define RECIPIENTS_MAX 1000000

/* Zeroed is empty. */
struct recipients {
	char **items; /* digits, after a '+' if the number was marked international; or an alias */
	size_t count;
	size_t repeats; /* left out */
	size_t skipped; /* rows of a file, but for a known heading, that hold text and no number */
	struct strmap seen;
};

void recipients_free(struct recipients *recipients);

/* Numbers or aliases, separated by commas. */
int recipients_add_typed(struct recipients *recipients, const char *text, struct why *why);

/*
 * Adds the numbers of a list or a CSV file. `column`, a heading or a place counted from 1, may be
 * NULL unless several columns could be meant. why names the file and the row.
 */
int recipients_read(struct recipients *recipients, const char *path, const char *column,
		    struct why *why);
