/* A configuration as it was written: text that is not yet checked, and where each piece stood. */
#pragma once

#include "base/arena.h"
#include "gw/config/settings.h"

struct source_value {
	struct source_value *next;
	const char *text;
	int line;
};

struct source_entry {
	int line; /* 0 if the setting is not given */
	size_t count;
	struct source_value *first;
	struct source_value *last;
};

struct source_object {
	struct source_object *next;
	enum section_id section;
	const char *name; /* NULL in a section without titles */
	int line;
	struct source_entry *entries; /* one for each setting of the section */
};

struct source {
	const char *path;
	struct source_object *objects;
	struct arena memory;
	struct buf *errors;
	unsigned error_count;
};

/* Appends "PATH:LINE: text\n" to errors, up to a limit. Returns -EINVAL. */
int source_error(struct source *source, int line, const char *format, ...) PRINTF(3, 4);

/* Fills objects from the text of a file. */
int source_parse(struct source *source, const char *text);

/*
 * Blanks the comments, and refuses what libconfuse would misread. Appends to section_lines an int
 * for each section.
 */
int source_scan(struct source *source, char *text, struct buf *section_lines);
