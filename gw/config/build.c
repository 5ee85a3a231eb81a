/* Three passes over the objects: their names, their values, and the checks across them. */
#include "gw/config/build.h"

#include <stdio.h>

#include "base/format.h"

/* What every list in config.h looks like. */
struct any_list {
	void *items;
	size_t count;
};

enum {
	CAUSE_SIZE = 400,
	SHOWN_MAX = 60, /* of a wrong value */
};

static const size_t item_sizes[] = {
	[SETTING_TEXT] = sizeof(const char *),
	[SETTING_PATH] = sizeof(const char *),
	[SETTING_INT] = sizeof(int),
	[SETTING_MONEY] = sizeof(int64_t),
	[SETTING_NETWORK] = sizeof(struct ip_network),
	[SETTING_STATUS] = sizeof(uint32_t),
	[SETTING_REFERENCE] = sizeof(const void *),
};

static const struct section *section_in_hand(const struct build *build)
{
	return sections[build->object->section];
}

static const struct source_entry *entry_of(const struct build *build, const char *setting)
{
	const struct section *section = section_in_hand(build);
	return &build->object->entries[setting_find(section, setting) - section->settings];
}

bool build_has(const struct build *build, const char *setting)
{
	return entry_of(build, setting)->line != 0;
}

static int line_of(const struct build *build, const char *setting)
{
	return setting && build_has(build, setting) ? entry_of(build, setting)->line
						    : build->object->line;
}

/* `account "x": text` */
static const char *describe(struct buf *out, const struct build *build, const char *text)
{
	buf_add_string(out, section_in_hand(build)->name);
	if (build->object->name)
		buf_printf(out, " \"%.*s\"", CONFIG_NAME_MAX, build->object->name);
	buf_printf(out, ": %s", text);
	return buf_string(out);
}

static void error_at(struct build *build, const char *setting, int line, const char *cause)
{
	struct buf text = { 0 };
	if (build->object->revision)
		source_fault(build->source, build->object, setting, cause);
	else
		source_error(build->source, line, "%s", describe(&text, build, cause));
	buf_free(&text);
}

void build_error(struct build *build, const char *setting, const char *format, ...)
{
	char cause[CAUSE_SIZE];
	FORMAT_INTO(cause, format);
	error_at(build, setting, line_of(build, setting), cause);
}

void build_warn(struct build *build, const char *setting, const char *format, ...)
{
	if (build->config->index->file->loaded)
		return;
	char cause[CAUSE_SIZE];
	FORMAT_INTO(cause, format);
	struct buf text = { 0 };
	buf_printf(&text, "%s:%d: warning: ", build->source->path, line_of(build, setting));
	const char *warning = build_copy(build, describe(&text, build, cause));
	buf_add(&build->warnings, bytes_of(&warning, sizeof(warning)));
	buf_free(&text);
}

bool build_reads_files(const struct build *build)
{
	return !build->config->index->file->loaded || build->object->revision;
}

void build_check_tls(struct build *build, const char *setting,
		     int (*load)(struct tls **out, const struct tls_options *options,
				 struct why *why),
		     const struct tls_options *options)
{
	struct tls *tls = NULL;
	struct why why;
	if (build_reads_files(build) && load(&tls, options, &why))
		build_error(build, setting, "%s", why.text);
	tls_free(tls);
}

static void set_value(struct build *build, const struct setting *setting,
		      const struct source_value *value, void *out)
{
	struct why why;
	if (!build_value(build, setting, value->text, out, &why))
		return;
	char cause[CAUSE_SIZE];
	if (setting->secret || !*value->text || strlen(value->text) > SHOWN_MAX)
		snprintf(cause, sizeof(cause), "%s: %s", setting->name, why.text);
	else
		snprintf(cause, sizeof(cause), "%s = \"%s\": %s", setting->name, value->text,
			 why.text);
	error_at(build, setting->name, value->line, cause);
}

static void set_entry(struct build *build, const struct setting *setting,
		      const struct source_entry *entry, char *field)
{
	size_t step = 0;
	if (setting->list) {
		step = item_sizes[setting->type];
		struct any_list list = {
			arena_alloc(&build->config->index->memory, entry->count, step),
			entry->count,
		};
		memcpy(field, &list, sizeof(list));
		field = list.items;
	}
	for (const struct source_value *value = entry->first; value; value = value->next) {
		set_value(build, setting, value, field);
		field += step;
	}
}

static void set_fallback(struct build *build, const struct setting *setting, char *field)
{
	struct arena memory = { 0 };
	struct source_entry entry = source_fallback(&memory, setting, build->object);
	if (entry.line)
		set_entry(build, setting, &entry, field);
	arena_free(&memory);
}

/* Whether a setting belongs to the object's type. A type that was refused has none. */
static bool applies(struct build *build, const struct setting *setting, bool given)
{
	if (!setting->only)
		return true;
	const struct setting *first = &section_in_hand(build)->settings[0];
	int type = source_type(build->object);
	if (type < 0)
		return false;
	if (given && !(setting->only & BIT(type)))
		build_error(build, setting->name, "%s does not apply to %s \"%s\"", setting->name,
			    first->name, first->choices[type]);
	return setting->only & BIT(type);
}

static void fill_object(struct build *build, void *object)
{
	const struct section *section = section_in_hand(build);
	for (size_t i = 0; i < section->setting_count; i++) {
		const struct setting *setting = &section->settings[i];
		const struct source_entry *entry = &build->object->entries[i];
		char *field = (char *)object + setting->offset;
		if (!applies(build, setting, entry->line))
			continue;
		if (setting->required && !entry->count)
			build_error(build, setting->name, "%s is required", setting->name);
		else if (entry->line)
			set_entry(build, setting, entry, field);
		else
			set_fallback(build, setting, field);
	}
}

static void finish_object(struct build *build, void *object)
{
	if (section_in_hand(build)->finish)
		section_in_hand(build)->finish(build, object);
}

static void name_object(struct build *build, void *object)
{
	const struct source_object *source = build->object;
	char space[CONFIG_NAME_MAX];
	struct why why;
	if (source->name && check_name(source->name, &why)) {
		build_error(build, NULL, "%s", why.text);
		return;
	}
	if (source->name)
		*(const char **)object = build_copy(build, source->name);
	struct bytes name = bytes_of_string(source->name ? source->name : "");
	if (strmap_add(&build->config->index->names[source->section],
		       config_name_key(source->section, name, space), object))
		build_error(build, NULL,
			    source->revision ? "the file has one of that name"
					     : "a duplicate of an earlier section");
}

static void each_object_of(struct build *build, unsigned wanted,
			   void (*visit)(struct build *build, void *object))
{
	size_t seen[SECTION_COUNT] = { 0 };
	for (build->object = build->source->objects; build->object;
	     build->object = build->object->next) {
		if (build->object->left_out)
			continue;
		const struct section *section = section_in_hand(build);
		char *object = (char *)build->config + section->offset;
		if (section->object_size) {
			memcpy(&object, (char *)build->config + section->offset, sizeof(object));
			object += seen[build->object->section]++ * section->object_size;
		}
		if (wanted & BIT(build->object->section))
			visit(build, object);
	}
}

/* Makes the array of a section with titles. Another kind, if absent, gets an empty object. */
static void prepare_section(struct build *build, enum section_id id)
{
	const struct section *section = sections[id];
	struct source_object **tail = &build->source->objects;
	size_t count = 0;
	for (; *tail; tail = &(*tail)->next) {
		(*tail)->left_out = (*tail)->fault != NULL;
		count += (*tail)->section == id && !(*tail)->left_out;
	}
	if (section->object_size) {
		void *array =
			arena_alloc(&build->config->index->memory, count, section->object_size);
		memcpy((char *)build->config + section->offset, &array, sizeof(array));
		memcpy((char *)build->config + section->count_offset, &count, sizeof(count));
	} else if (!count) {
		*tail = source_new_object(build->source, id, NULL, 1);
	}
}

void build_config(struct build *build)
{
	for (enum section_id id = 0; id < SECTION_COUNT; id++)
		prepare_section(build, id);
	build->config->index->sources = build->source->objects;
	each_object_of(build, ~0U, name_object);
	each_object_of(build, ~0U, fill_object);
	/* In the order of the sections, so that each may rely on those before it. */
	bool filled = !build->source->error_count;
	for (enum section_id id = 0; filled && id < SECTION_COUNT; id++)
		each_object_of(build, BIT(id), finish_object);
	build->config->warnings = (struct string_list){
		arena_copy(&build->config->index->memory, buf_bytes(&build->warnings)),
		build->warnings.len / sizeof(const char *),
	};
	buf_free(&build->warnings);
}
