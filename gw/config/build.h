/* Turns a source into a struct config. Private to this folder. */
#pragma once

#include <stdatomic.h>

#include "gw/config/source.h"
#include "gw/net/tls.h"
#include "routing/inbox.h"

/* What was read from disk. The configurations that are merged from it share it. */
struct config_file {
	atomic_uint owners;
	struct source source;
	const char *folder; /* absolute */
	bool loaded;	    /* from now on nothing here changes */
	struct route_prefixes route_prefixes;
	struct sites sites;
	struct blocklist blocklist;
};

struct config_index {
	atomic_uint owners;
	struct config_file *file;
	struct source managed; /* empty unless it was merged */
	const struct source_object *sources;
	struct arena memory;
	struct strmap names[SECTION_COUNT];
	struct router router;
	struct inboxes inboxes;
	struct prefix_table devices;
};

struct build {
	struct source *source;
	struct config *config;
	struct source_object *object; /* the one in hand */
	struct buf warnings;	      /* pointers */
	bool table_refused;
};

/* Fills build->config, which is zeroed but for its index. Faults go to the source. */
void build_config(struct build *build);

/* Converts and checks one value into the C type of its setting. */
int build_value(struct build *build, const struct setting *setting, const char *text, void *out,
		struct why *why);

/* Copies text into the configuration's memory. */
const char *build_copy(struct build *build, const char *text);

/* The object of that name, or NULL with a cause that suggests the nearest. */
const void *build_reference(struct build *build, const struct section *named, const char *name,
			    struct why *why);

/* These speak of the object in hand. The line is the setting's, or the object's if that is NULL. */
bool build_has(const struct build *build, const char *setting);
void build_error(struct build *build, const char *setting, const char *format, ...) PRINTF(3, 4);
void build_warn(struct build *build, const char *setting, const char *format, ...) PRINTF(3, 4);

/* Whether to open the files that the object in hand names. The file's own are read only once. */
bool build_reads_files(const struct build *build);

/* Gives an error if certificates are to be read and do not load. */
void build_check_tls(struct build *build, const char *setting,
		     int (*load)(struct tls **out, const struct tls_options *options,
				 struct why *why),
		     const struct tls_options *options);

/* The `finish` of links. */
void build_finish_link(struct build *build, void *object);

/* The key of a name in index->names. It may point into space. */
struct bytes config_name_key(enum section_id section, struct bytes name,
			     char space[CONFIG_NAME_MAX]);
const void *config_find(const struct config *config, enum section_id section, struct bytes name);
