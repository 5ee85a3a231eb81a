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
	uint64_t revision; /* 0 for an object of the file */
	/* Of a managed object: its first fault, and the setting that it lies in, or NULL. */
	const char *fault;
	const char *fault_setting;
	bool left_out;		      /* it had a fault when the build began */
	struct source_entry *entries; /* one for each setting of the section */
};

struct source {
	const char *path;
	struct source_object *objects;
	struct arena memory;
	struct buf *errors;
	unsigned error_count;
	size_t fault_count;
};

/* Appends "PATH:LINE: text\n" to errors, up to a limit. Returns -EINVAL. */
int source_error(struct source *source, int line, const char *format, ...) PRINTF(3, 4);

/* The same for a line of a file that the configuration names. */
int source_error_in(struct source *source, const char *path, int line, const char *cause);

/* What a managed object gets in the place of an error. */
void source_fault(struct source *source, struct source_object *object, const char *setting,
		  const char *cause);

/* An object with nothing set, not yet in the list. The name is copied, and may be NULL. */
struct source_object *source_new_object(struct source *source, enum section_id section,
					const char *name, int line);
void source_add_value(struct arena *memory, struct source_entry *entry, struct bytes text,
		      int line);

/* The index of the object's first setting among its choices, or -1. */
int source_type(const struct source_object *object);

/*
 * A setting's default, as if it had been written; its line is 0 if there is none. Without an object
 * that is the default for all types.
 */
struct source_entry source_fallback(struct arena *memory, const struct setting *setting,
				    const struct source_object *object);

/* Fills objects from the text of a file. */
int source_parse(struct source *source, const char *text);

/*
 * Blanks the comments, and refuses what libconfuse would misread. Appends to section_lines an int
 * for each section.
 */
int source_scan(struct source *source, char *text, struct buf *section_lines);
