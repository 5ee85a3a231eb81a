/* Objects that are made through the API: their JSON, and merging them with the file. */
#pragma once

#include <jansson.h>

#include "gw/config/source.h"

struct managed_object {
	enum section_id section;
	const char *name;
	const char *json;  /* its settings */
	uint64_t revision; /* not 0 */
};

/*
 * Makes a configuration of base's file, as it was read then, and these objects, which are copied.
 * One that is faulty, or depends on a faulty one, is left out, and its source says why. Fails like
 * config_load() if the objects make a section of the file faulty. Any thread may call this.
 */
int config_merge(struct config **out, const struct config *base,
		 const struct managed_object *objects, size_t count, struct buf *errors);

/* Every object as it was written, those left out included: the file's first. */
const struct source_object *config_sources(const struct config *config);

/* The file's object of that name, or else the managed one, or NULL. */
const struct source_object *config_source(const struct config *config, enum section_id section,
					  const char *name);

/* The setting of exactly that name, or NULL with a cause that suggests the nearest. */
const struct setting *setting_of_member(const struct section *section, const char *key,
					struct why *why);

/* Fills an object's entries from JSON, or gives it a fault. */
void source_from_json(struct source *source, struct source_object *object, const char *json);

/*
 * A new object with `name`, `source` ("file" or "api"), the settings with their defaults, `secrets`
 * (the names of those that are set and withheld) and, if it is left out, `error`.
 */
json_t *source_to_json(const struct source_object *object);

/* Whether a member is one that source_to_json() adds to the settings. */
bool source_json_is_read_only(const char *key);

/* Whether source_to_json() withholds this value. */
bool setting_withholds(const struct setting *setting, const char *text);

/* A new JSON Schema of what source_to_json() gives and source_from_json() takes. */
json_t *config_schema(enum section_id id);
