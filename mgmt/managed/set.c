/* Sets share their unchanged members, and no member changes once it is in a set. */
#include "mgmt/managed/set.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"

const char *object_etag(char out[OBJECT_ETAG_SIZE], uint64_t revision)
{
	snprintf(out, OBJECT_ETAG_SIZE, "\"%" PRIu64 "\"", revision);
	return out;
}

void object_set_free(struct object_set *set)
{
	json_decref(set->objects);
	*set = (struct object_set){ 0 };
}

/* SECTION_COUNT if the key has none that the API manages. */
static enum section_id section_of(struct bytes key)
{
	enum section_id id = 0;
	for (; id < SECTION_COUNT; id++) {
		size_t len = strlen(sections[id]->name);
		if (sections[id]->plural && key.len > len && key.ptr[len] == '/' &&
		    !memcmp(key.ptr, sections[id]->name, len))
			break;
	}
	return id;
}

static void put(struct object_set *set, const struct stored_object *object)
{
	json_t *text = json_stringn_nocheck((const char *)object->json.ptr, object->json.len);
	json_object_setn_new_nocheck(set->objects, (const char *)object->key.ptr, object->key.len,
				     json_pack("[Io]", (json_int_t)object->revision, text));
}

static uint64_t revision_of(const json_t *member)
{
	return (uint64_t)json_integer_value(json_array_get(member, 0));
}

static const char *text_of(const json_t *member)
{
	return json_string_value(json_array_get(member, 1));
}

int object_set_fill(struct object_set *set, uint64_t revision, const struct stored_object *objects,
		    size_t count)
{
	*set = (struct object_set){ revision, json_object() };
	for (size_t i = 0; i < count; i++) {
		if (section_of(objects[i].key) == SECTION_COUNT)
			return -EPROTONOSUPPORT;
		put(set, &objects[i]);
	}
	return 0;
}

static bool etag_matches(const char *header, const json_t *member)
{
	char etag[OBJECT_ETAG_SIZE];
	return member &&
	       (!strcmp(header, "*") || strstr(header, object_etag(etag, revision_of(member))));
}

static int check_change(const struct change *change, const json_t *member,
			const struct config *config, struct why *why)
{
	const char *kind = sections[change->section]->name;
	const struct source_object *source = config_source(config, change->section, change->name);
	/* A stored object that the file has since hidden can still be deleted. */
	if (source && !source->revision && !(member && change->verb == CHANGE_DELETE))
		return why_set(
			why, -EROFS,
			"%s \"%s\" is in the configuration file: change it there and send SIGHUP",
			kind, change->name);
	if (!member && change->verb != CHANGE_PUT)
		return why_set(why, -ENOENT, "there is no %s \"%s\"", kind, change->name);
	if (member && change->only_create)
		return why_set(why, -ESTALE, "%s \"%s\" exists already", kind, change->name);
	if (change->if_match && !etag_matches(change->if_match, member))
		return why_set(why, -ESTALE,
			       "%s \"%s\" has changed since it was read: read it again", kind,
			       change->name);
	return 0;
}

/* The caller frees it. */
static char *changed_text(const struct change *change, const json_t *member)
{
	json_t *old = member ? json_loads(text_of(member), 0, NULL) : NULL;
	json_t *settings = json_object(), *value;
	const char *key;
	json_object_foreach(old, key, value) {
		const struct setting *setting = setting_find(sections[change->section], key);
		if (change->verb == CHANGE_PATCH ||
		    (setting && json_is_string(value) &&
		     setting_withholds(setting, json_string_value(value))))
			json_object_set(settings, key, value);
	}
	json_object_foreach(change->settings, key, value) {
		if (json_is_null(value))
			json_object_del(settings, key);
		else
			json_object_set(settings, key, value);
	}
	char *text = json_dumps(settings, JSON_COMPACT);
	json_decref(settings);
	json_decref(old);
	return text;
}

int object_set_change(struct object_set *next, struct stored_object *write, struct buf *key,
		      const struct object_set *set, const struct config *config,
		      const struct change *change, struct why *why)
{
	const struct section *section = sections[change->section];
	key->len = 0;
	buf_printf(key, "%s/%s", section->name, change->name);
	for (size_t i = 0; section->names_ignore_case && i < key->len; i++)
		key->ptr[i] = (uint8_t)tolower(key->ptr[i]);
	const json_t *member = json_object_get(set->objects, buf_string(key));
	int err = check_change(change, member, config, why);
	if (err)
		return err;

	next->revision = set->revision + 1;
	next->objects = set->objects ? json_copy(set->objects) : json_object();
	*write = (struct stored_object){ buf_bytes(key), .revision = next->revision };
	if (change->verb == CHANGE_DELETE) {
		json_object_del(next->objects, (const char *)key->ptr);
		return 0;
	}
	char *text = changed_text(change, member);
	write->json = bytes_of_string(text);
	put(next, write);
	write->json =
		bytes_of_string(text_of(json_object_get(next->objects, (const char *)key->ptr)));
	free(text);
	return 0;
}

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct managed_object *)a)->name,
		      ((const struct managed_object *)b)->name);
}

int object_set_merge(struct config **out, const struct config *base, const struct object_set *set,
		     struct buf *errors)
{
	struct managed_object *objects =
		xcalloc(json_object_size(set->objects) + 1, sizeof(*objects));
	size_t count = 0;
	const char *key;
	json_t *member;
	json_object_foreach(set->objects, key, member)
		objects[count++] = (struct managed_object){ section_of(bytes_of_string(key)),
							    strchr(key, '/') + 1, text_of(member),
							    revision_of(member) };
	qsort(objects, count, sizeof(*objects), by_name);
	int err = config_merge(out, base, objects, count, errors);
	free(objects);
	return err;
}
