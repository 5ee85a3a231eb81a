/* The pieces of a configuration as it was written, and what is wrong with them. */
#include "gw/config/source.h"

#include <errno.h>
#include <stdio.h>

#include "base/escape.h"
#include "base/format.h"

enum {
	ERRORS_MAX = 30
};

int source_error_in(struct source *source, const char *path, int line, const char *cause)
{
	if (++source->error_count > ERRORS_MAX)
		return -EINVAL;
	buf_printf(source->errors, "%s:%d: ", path, line);
	escape_line(source->errors, bytes_of_string(cause));
	buf_add_u8(source->errors, '\n');
	return -EINVAL;
}

int source_error(struct source *source, int line, const char *format, ...)
{
	char text[512];
	FORMAT_INTO(text, format);
	return source_error_in(source, source->path, line, text);
}

static const char *copy(struct source *source, const char *text)
{
	return text ? arena_copy(&source->memory, bytes_of_string(text)) : NULL;
}

void source_fault(struct source *source, struct source_object *object, const char *setting,
		  const char *cause)
{
	source->error_count++;
	if (object->fault)
		return;
	source->fault_count++;
	object->fault = copy(source, cause);
	object->fault_setting = copy(source, setting);
}

struct source_object *source_new_object(struct source *source, enum section_id section,
					const char *name, int line)
{
	struct source_object *object = arena_alloc(&source->memory, 1, sizeof(*object));
	*object = (struct source_object){ .section = section,
					  .name = copy(source, name),
					  .line = line };
	object->entries = arena_alloc(&source->memory, sections[section]->setting_count,
				      sizeof(*object->entries));
	return object;
}

void source_add_value(struct arena *memory, struct source_entry *entry, struct bytes text, int line)
{
	struct source_value *value = arena_alloc(memory, 1, sizeof(*value));
	*value = (struct source_value){ .text = arena_copy(memory, text), .line = line };
	if (entry->count++)
		entry->last->next = value;
	else
		*entry = (struct source_entry){ .line = line, .count = 1, .first = value };
	entry->last = value;
}

int source_type(const struct source_object *object)
{
	const struct setting *first = &sections[object->section]->settings[0];
	const struct source_value *given = object->entries[0].first;
	return setting_find_word(first->choices, given ? given->text : first->fallback);
}

struct source_entry source_fallback(struct arena *memory, const struct setting *setting,
				    const struct source_object *object)
{
	const char *text = setting->fallback;
	if (setting->fallbacks && object && source_type(object) >= 0)
		text = setting->fallbacks[source_type(object)];
	struct source_entry entry = { 0 };
	while (text) {
		const char *space = setting->list ? strchr(text, ' ') : NULL;
		source_add_value(memory, &entry,
				 bytes_of(text, space ? (size_t)(space - text) : strlen(text)),
				 object ? object->line : 1);
		text = space ? space + 1 : NULL;
	}
	return entry;
}
