/* Counting the items of JSON before it is parsed. */
#include "base/json_load.h"

#include <stdio.h>

static json_t *refuse(json_error_t *error, int limit, const char *what)
{
	if (error) {
		*error = (json_error_t){ .line = 1, .column = 1 };
		snprintf(error->text, sizeof(error->text), "it has more than %d %s", limit, what);
	}
	return NULL;
}

/* Every value but the outermost follows a comma or is the first in its container. */
static void count(size_t *containers, size_t *values, struct bytes text)
{
	bool in_string = false, just_opened = false;
	for (size_t i = 0; i < text.len; i++) {
		uint8_t c = text.ptr[i];
		if (in_string) {
			i += c == '\\';
			in_string = c != '"';
		} else if (c > ' ') {
			*values += c == ',' || (just_opened && c != ']' && c != '}');
			just_opened = c == '[' || c == '{';
			*containers += just_opened;
			in_string = c == '"';
		}
	}
}

json_t *json_load_bounded(struct bytes text, json_error_t *error)
{
	size_t containers = 0, values = 1;
	if (text.len > JSON_CONTAINERS_MAX)
		count(&containers, &values, text);
	if (containers > JSON_CONTAINERS_MAX)
		return refuse(error, JSON_CONTAINERS_MAX, "objects and arrays");
	if (values > JSON_VALUES_MAX)
		return refuse(error, JSON_VALUES_MAX, "values");
	return json_loadb((const char *)text.ptr, text.len, JSON_REJECT_DUPLICATES, error);
}
