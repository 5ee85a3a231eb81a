/* Query strings and application/x-www-form-urlencoded bodies. Values may hold any byte. */
#pragma once

#include "base/percent.h"

/*
 * Takes the next pair off the front of *form, still encoded; false at the end. "&&" is skipped and
 * "&flag" has an empty value.
 */
bool form_next(struct bytes *form, struct bytes *name, struct bytes *value);
