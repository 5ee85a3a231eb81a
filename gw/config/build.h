/* Turns a source into a struct config. Private to this folder. */
#pragma once

#include <stdatomic.h>

#include "gw/config/source.h"

struct config_index {
	atomic_uint owners;
	struct arena memory;
	struct strmap names[SECTION_COUNT];
	struct prefix_table routes;
	struct prefix_table devices;
	struct prefix_table service_codes;
};

struct build {
	struct source *source;
	struct config *config;
	const struct source_object *object; /* the one in hand */
	const char *folder;		    /* absolute */
	struct buf warnings;		    /* pointers */
};

/* Fills build->config, which is zeroed but for its index. Faults go to the source. */
void build_config(struct build *build);

/* Converts and checks one value into the C type of its setting. */
int build_value(struct build *build, const struct setting *setting, const char *text, void *out,
		struct why *why);

/* Copies text into the configuration's memory. */
const char *build_copy(struct build *build, const char *text);

/* The object of that name, or NULL with a cause that suggests the nearest. */
const void *build_reference(struct build *build, enum section_id section, const char *name,
			    struct why *why);

/* These speak of the object in hand. The line is the setting's, or the object's if that is NULL. */
bool build_has(const struct build *build, const char *setting);
void build_error(struct build *build, const char *setting, const char *format, ...) PRINTF(3, 4);
void build_warn(struct build *build, const char *setting, const char *format, ...) PRINTF(3, 4);

/* Enters the object in hand into a table under its setting `prefixes`. */
void build_prefixes(struct build *build, struct prefix_table *table,
		    const struct string_list *prefixes, const void *object);

/* The key of a name in index->names. It may point into space. */
struct bytes config_name_key(enum section_id section, struct bytes name,
			     char space[CONFIG_NAME_MAX]);
const void *config_find(const struct config *config, enum section_id section, struct bytes name);
