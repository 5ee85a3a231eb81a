/* Counting the items of JSON before it is parsed. */
#include "base/json_load.h"

#include <math.h>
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

static void make_integers(json_t *parent);

/* The integer that is to replace this value, or NULL. */
static json_t *as_integer(json_t *value)
{
	make_integers(value);
	double real = json_real_value(value);
	bool whole = json_is_real(value) && fabs(real) < 0x1p53 && real == trunc(real);
	return whole ? json_integer((json_int_t)real) : NULL;
}

/* The parser has bounded the depth. */
static void make_integers(json_t *parent)
{
	json_t *integer;
	for (size_t i = 0; i < json_array_size(parent); i++)
		if ((integer = as_integer(json_array_get(parent, i))))
			json_array_set_new(parent, i, integer);
	for (void *at = json_object_iter(parent); at; at = json_object_iter_next(parent, at))
		if ((integer = as_integer(json_object_iter_value(at))))
			json_object_iter_set_new(parent, at, integer);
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
	json_t *json = json_loadb((const char *)text.ptr, text.len, JSON_REJECT_DUPLICATES, error);
	make_integers(json);
	return json;
}
