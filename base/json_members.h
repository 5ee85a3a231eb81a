/* The members of a JSON object, checked against a table. One that is null counts as absent. */
#pragma once

#include <jansson.h>

#include "base/bytes.h"
#include "base/why.h"

enum json_kind {
	MEMBER_STRING,
	MEMBER_BOOLEAN,
	MEMBER_INTEGER,
	MEMBER_OBJECT,
	MEMBER_STRINGS, /* one, or an array of them */
};

struct json_member {
	const char *name;
	enum json_kind kind;
};

/*
 * members ends with a NULL name. Returns -EINVAL, with *field at the name, for a member of the
 * wrong kind or one that is not in the table: a misspelled option must not pass unnoticed.
 */
int json_check_members(json_t *object, const struct json_member *members, const char **field,
		       struct why *why);

/* Borrowed; NULL if absent. */
json_t *json_member_of(const json_t *object, const char *name);

/* Borrowed; empty for NULL or anything but a string. */
struct bytes json_bytes(const json_t *string);
