/* Making a configuration: from a file, and from that file and managed objects. */
#include <errno.h>
#include <libgen.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/textfile.h"
#include "gw/config/build.h"
#include "gw/config/managed.h"

enum {
	FILE_BYTES_MAX = 64 << 20
};

static void file_free(struct config_file *file)
{
	if (--file->owners)
		return;
	route_prefixes_free(&file->route_prefixes);
	free(file->sites.items);
	blocklist_free(&file->blocklist);
	arena_free(&file->source.memory);
	free(file);
}

const struct config *config_ref(const struct config *config)
{
	config->index->owners++;
	return config;
}

void config_free(const struct config *config)
{
	if (!config || --config->index->owners)
		return;
	struct config_index *index = config->index;
	for (size_t i = 0; i < SECTION_COUNT; i++)
		strmap_free(&index->names[i]);
	router_free(&index->router);
	inboxes_free(&index->inboxes);
	prefix_table_free(&index->devices);
	arena_free(&index->memory);
	arena_free(&index->managed.memory);
	file_free(index->file);
	free(index);
	free((struct config *)config);
}

/* NULL if the build finds an error or a new fault. */
static struct config *make(struct config_file *file, struct source *source)
{
	struct config *config = xcalloc(1, sizeof(*config));
	config->index = xcalloc(1, sizeof(*config->index));
	config->index->file = file;
	file->owners++;
	config_ref(config);
	source->error_count = 0;
	build_config(&(struct build){ source, .config = config });
	if (!source->error_count)
		return config;
	config_free(config);
	return NULL;
}

static const char *folder_of(struct source *source)
{
	const char *folder = dirname(arena_copy(&source->memory, bytes_of_string(source->path)));
	char *absolute = realpath(folder, NULL);
	if (absolute)
		folder = arena_copy(&source->memory, bytes_of_string(absolute));
	free(absolute);
	return folder;
}

int config_parse(struct config **out, const char *path, const char *text, struct buf *errors)
{
	struct config_file *file = xcalloc(1, sizeof(*file));
	struct source *source = &file->source;
	file->owners = 1;
	source->path = arena_copy(&source->memory, bytes_of_string(path));
	source->errors = errors;
	file->folder = folder_of(source);
	struct config *config = source_parse(source, text) ? NULL : make(file, source);
	source->errors = NULL;
	file->loaded = true;
	file_free(file);
	if (!config)
		return -EINVAL;
	*out = config;
	return 0;
}

static void add_read_error(struct buf *errors, const char *path, const char *cause)
{
	char *rest = NULL;
	long line = strncmp(cause, "line ", 5) ? 0 : strtol(cause + 5, &rest, 10);
	if (line)
		buf_printf(errors, "%s:%ld: this line%s\n", path, line, rest);
	else
		buf_printf(errors, "%s: %s\n", path, cause);
}

int config_load(struct config **out, const char *path, struct buf *errors)
{
	struct buf text = { 0 };
	struct why why;
	int err = -EINVAL;
	if (textfile_read_lossy(&text, path, FILE_BYTES_MAX, &why) < 0)
		add_read_error(errors, path, why.text);
	else
		err = config_parse(out, path, buf_string(&text), errors);
	buf_free(&text);
	return err;
}

/* The file's objects share their entries with the file. */
static void merge_sources(struct source *source, const struct config_file *file,
			  const struct managed_object *objects, size_t count)
{
	struct source_object **tail = &source->objects;
	for (const struct source_object *object = file->source.objects; object;
	     object = object->next) {
		*tail = arena_copy(&source->memory, bytes_of(object, sizeof(*object)));
		tail = &(*tail)->next;
	}
	for (size_t i = 0; i < count; i++) {
		*tail = source_new_object(source, objects[i].section, objects[i].name, 1);
		(*tail)->revision = objects[i].revision;
		source_from_json(source, *tail, objects[i].json);
		tail = &(*tail)->next;
	}
}

int config_merge(struct config **out, const struct config *base,
		 const struct managed_object *objects, size_t count, struct buf *errors)
{
	struct config_file *file = base->index->file;
	struct source source = { .path = file->source.path, .errors = errors };
	merge_sources(&source, file, objects, count);
	/* Each try leaves out the faulty objects of the last, which may make others faulty. */
	struct config *config;
	size_t errors_len = errors->len, faults;
	do {
		errors->len = errors_len;
		faults = source.fault_count;
		config = make(file, &source);
	} while (!config && source.fault_count > faults);
	if (!config) {
		arena_free(&source.memory);
		return -EINVAL;
	}
	source.errors = NULL;
	config->index->managed = source;
	*out = config;
	return 0;
}

const struct source_object *config_sources(const struct config *config)
{
	return config->index->sources;
}

const struct source_object *config_source(const struct config *config, enum section_id section,
					  const char *name)
{
	for (const struct source_object *object = config_sources(config); object;
	     object = object->next)
		if (object->section == section && section_same_name(section, object->name, name))
			return object;
	return NULL;
}
