/* Unsigned 64-bit numbers, such as ids, as decimal text. Cheap enough for every message. */
#pragma once

#include "base/bytes.h"

#define DECIMAL_SIZE 21 /* with the NUL */

/* Writes at the end of `storage`, and returns where the text starts. */
const char *decimal_format(char storage[DECIMAL_SIZE], uint64_t value);

/* False unless text is digits only, at least one, of a number that fits. */
bool decimal_parse(uint64_t *value, struct bytes text);
