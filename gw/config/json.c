/* An object's settings as JSON, and the schema of that, both by the table. */
#include <stdio.h>

#include "base/escape.h"
#include "base/nearest.h"
#include "gw/config/managed.h"

static const char *json_type_of(const struct setting *setting)
{
	if (setting->type == SETTING_BOOL)
		return "boolean";
	return setting->type == SETTING_INT ? "integer" : "string";
}

/* NULL if it is not of the setting's type. Money stays a string, and a status may be either. */
static const char *text_of(const struct setting *setting, const json_t *value, char space[24])
{
	if (setting->type == SETTING_BOOL)
		return !json_is_boolean(value) ? NULL : json_is_true(value) ? "true" : "false";
	if (json_is_integer(value) &&
	    (setting->type == SETTING_INT || setting->type == SETTING_STATUS)) {
		snprintf(space, 24, "%lld", json_integer_value(value));
		return space;
	}
	return setting->type == SETTING_INT ? NULL : json_string_value(value);
}

static bool read_member(struct source *source, const struct setting *setting,
			struct source_entry *entry, const json_t *member)
{
	if (setting->list != json_is_array(member))
		return false;
	entry->line = 1;
	for (size_t i = 0; i < (setting->list ? json_array_size(member) : 1); i++) {
		char space[24];
		const char *text =
			text_of(setting, setting->list ? json_array_get(member, i) : member, space);
		if (!text)
			return false;
		source_add_value(&source->memory, entry, bytes_of_string(text), 1);
	}
	return true;
}

const struct setting *setting_of_member(const struct section *section, const char *key,
					struct why *why)
{
	struct nearest nearest = { .word = key };
	for (size_t i = 0; i < section->setting_count; i++) {
		if (!strcmp(section->settings[i].name, key))
			return &section->settings[i];
		nearest_offer(&nearest, section->settings[i].name);
	}
	why_set(why, 0, "unknown field \"%.64s\"%s", key, nearest_hint(&nearest));
	return NULL;
}

void source_from_json(struct source *source, struct source_object *object, const char *json)
{
	const struct section *section = sections[object->section];
	json_t *settings = json_loads(json, 0, NULL), *member;
	const char *key;
	struct why why;
	if (!json_is_object(settings))
		source_fault(source, object, NULL, "its stored form is damaged");
	json_object_foreach(settings, key, member) {
		const struct setting *setting = setting_of_member(section, key, &why);
		if (!setting) {
			source_fault(source, object, key, why.text);
		} else if (!read_member(source, setting,
					&object->entries[setting - section->settings], member)) {
			why_set(&why, 0, "%s must be %s %s%s", key,
				setting->list ? "an array of" : "a JSON", json_type_of(setting),
				setting->list ? "s" : "");
			source_fault(source, object, key, why.text);
		}
	}
	json_decref(settings);
}

static json_t *string_json(struct bytes text)
{
	struct buf quoted = { 0 };
	escape_json(&quoted, text);
	json_t *json = json_loads(buf_string(&quoted), JSON_DECODE_ANY, NULL);
	buf_free(&quoted);
	return json;
}

static json_t *value_json(const struct setting *setting, const char *text)
{
	if (setting->type == SETTING_BOOL)
		return json_boolean(setting_find_word(setting_truths, text) % 2 == 1);
	if (setting->type == SETTING_INT)
		return json_integer(setting_number(text, NULL));
	int choice = setting_find_word(setting->choices, text);
	json_t *json = json_string(choice < 0 ? text : setting->choices[choice]);
	return json ? json : string_json(bytes_of_string(text));
}

static json_t *entry_json(const struct setting *setting, const struct source_entry *entry)
{
	if (!setting->list)
		return entry->first ? value_json(setting, entry->first->text) : json_null();
	json_t *list = json_array();
	for (const struct source_value *value = entry->first; value; value = value->next)
		json_array_append_new(list, value_json(setting, value->text));
	return list;
}

/* Sets the member unless the setting has no default. */
static void set_fallback(json_t *json, const char *key, const struct setting *setting,
			 const struct source_object *object)
{
	struct arena memory = { 0 };
	struct source_entry entry = source_fallback(&memory, setting, object);
	if (entry.line && !setting->secret)
		json_object_set_new(json, key, entry_json(setting, &entry));
	arena_free(&memory);
}

bool setting_withholds(const struct setting *setting, const char *text)
{
	return setting->secret && (!setting->is_url || strpbrk(text, "@?"));
}

static bool applies(const struct source_object *object, const struct setting *setting)
{
	if (!setting->only)
		return true;
	int type = source_type(object);
	return type >= 0 && setting->only & BIT(type);
}

json_t *source_to_json(const struct source_object *object)
{
	const struct section *section = sections[object->section];
	json_t *json = json_pack("{so ss}", "name", string_json(bytes_of_string(object->name)),
				 "source", object->revision ? "api" : "file");
	json_t *secrets = json_array();
	for (size_t i = 0; i < section->setting_count; i++) {
		const struct setting *setting = &section->settings[i];
		const struct source_entry *entry = &object->entries[i];
		if (entry->first && setting_withholds(setting, entry->first->text))
			json_array_append_new(secrets, json_string(setting->name));
		else if (entry->line)
			json_object_set_new(json, setting->name, entry_json(setting, entry));
		else if (applies(object, setting))
			set_fallback(json, setting->name, setting, object);
	}
	json_object_set_new(json, "secrets", secrets);
	if (object->fault)
		json_object_set_new(json, "error", string_json(bytes_of_string(object->fault)));
	return json;
}

bool source_json_is_read_only(const char *key)
{
	return !strcmp(key, "name") || !strcmp(key, "source") || !strcmp(key, "secrets") ||
	       !strcmp(key, "error");
}

static json_t *choices_json(const char *const *choices, unsigned wanted)
{
	json_t *list = json_array();
	for (unsigned i = 0; choices[i]; i++)
		if (*choices[i] && wanted & BIT(i))
			json_array_append_new(list, json_string(choices[i]));
	return list;
}

static json_t *value_schema(const struct setting *setting)
{
	json_t *schema = json_pack("{ss}", "type", json_type_of(setting));
	if (setting->type == SETTING_INT)
		json_object_update_new(schema, json_pack("{si si}", "minimum", setting->min,
							 "maximum", setting->max));
	else if (setting->max && setting->type == SETTING_TEXT)
		json_object_set_new(schema, "maxLength", json_integer(setting->max));
	if (setting->choices)
		json_object_set_new(schema, "enum", choices_json(setting->choices, ~0U));
	return schema;
}

static json_t *setting_schema(const struct section *section, const struct setting *setting)
{
	json_t *schema = value_schema(setting);
	if (setting->list)
		schema = json_pack("{ss so}", "type", "array", "items", schema);
	json_object_set_new(schema, "description", json_string(setting->doc));
	set_fallback(schema, "default", setting, NULL);
	if (setting->secret)
		json_object_set_new(schema, setting->is_url ? "x-may-be-secret" : "writeOnly",
				    json_true());
	if (setting->required)
		json_object_set_new(schema, "x-required", json_true());
	if (setting->names)
		json_object_set_new(schema, "x-names", json_string(setting->names->plural));
	if (setting->only)
		json_object_set_new(schema, "x-types",
				    choices_json(section->settings[0].choices, setting->only));
	return schema;
}

static json_t *read_only_schema(const char *type, const char *description)
{
	return json_pack("{ss ss sb}", "type", type, "description", description, "readOnly", true);
}

json_t *config_schema(enum section_id id)
{
	const struct section *section = sections[id];
	json_t *secrets = read_only_schema("array", "The settings that are set and withheld.");
	json_object_set_new(secrets, "items", json_pack("{ss}", "type", "string"));
	json_t *properties = json_pack(
		"{so so so so}", "name", read_only_schema("string", "As in the path."), "source",
		read_only_schema("string", "`api`, or `file` if the API cannot change it."),
		"secrets", secrets, "error", read_only_schema("string", "Why it is not in force."));
	for (size_t i = 0; i < section->setting_count; i++)
		json_object_set_new(properties, section->settings[i].name,
				    setting_schema(section, &section->settings[i]));
	return json_pack("{ss ss ss sb so}", "title", section->name, "description", section->doc,
			 "type", "object", "additionalProperties", false, "properties", properties);
}
