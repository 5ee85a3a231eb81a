/* The members of a JSON object, checked against a table. */
#include "base/json_members.h"

#include <errno.h>

#include "base/nearest.h"

static const char *const kind_names[] = {
	[MEMBER_STRING] = "a string",
	[MEMBER_BOOLEAN] = "true or false",
	[MEMBER_INTEGER] = "a whole number",
	[MEMBER_OBJECT] = "an object",
	[MEMBER_STRINGS] = "a string or an array of strings",
};

static bool all_strings(const json_t *array)
{
	for (size_t i = 0; i < json_array_size(array); i++)
		if (!json_is_string(json_array_get(array, i)))
			return false;
	return json_is_array(array);
}

static bool is_of_kind(const json_t *value, enum json_kind kind)
{
	switch (kind) {
	case MEMBER_STRING:
		return json_is_string(value);
	case MEMBER_BOOLEAN:
		return json_is_boolean(value);
	case MEMBER_INTEGER:
		return json_is_integer(value);
	case MEMBER_OBJECT:
		return json_is_object(value);
	default:
		return json_is_string(value) || all_strings(value);
	}
}

static int refuse_unknown(const char *name, const struct json_member *members, struct why *why)
{
	struct nearest nearest = { .word = name };
	for (; members->name; members++)
		nearest_offer(&nearest, members->name);
	return why_set(why, -EINVAL, "unknown member \"%.64s\"%s", name, nearest_hint(&nearest));
}

int json_check_members(json_t *object, const struct json_member *members, const char **field,
		       struct why *why)
{
	const char *name;
	json_t *value;
	json_object_foreach(object, name, value) {
		const struct json_member *member = members;
		while (member->name && strcmp(member->name, name) != 0)
			member++;
		*field = name;
		if (!member->name)
			return refuse_unknown(name, members, why);
		if (!json_is_null(value) && !is_of_kind(value, member->kind))
			return why_set(why, -EINVAL, "\"%s\" must be %s", name,
				       kind_names[member->kind]);
	}
	return 0;
}

json_t *json_member_of(const json_t *object, const char *name)
{
	json_t *value = json_object_get(object, name);
	return json_is_null(value) ? NULL : value;
}

struct bytes json_bytes(const json_t *string)
{
	return bytes_of(json_string_value(string), json_string_length(string));
}
