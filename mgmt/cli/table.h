/* JSON from the management API, printed for people. */
#pragma once

#include <jansson.h>

struct table_column {
	const char *heading;
	const char *key;
};

/*
 * Prints an array of objects in aligned columns, control characters escaped. The columns end with
 * { 0 }. One that no row has a value for is left out, and an empty array prints nothing.
 */
void table_print(const json_t *rows, const struct table_column *columns);

/* Prints indented JSON and a newline. */
void table_print_json(const json_t *json);
