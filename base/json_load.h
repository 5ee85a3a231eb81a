/* JSON from a peer. A dense text takes up to 80 times its size, so its items are counted. */
#pragma once

#include <jansson.h>

#include "base/bytes.h"

enum {
	JSON_CONTAINERS_MAX = 100000,
	JSON_VALUES_MAX = 1000000,
};

/* As json_loadb(), refusing a repeated key. 5.0 is read as an integer. error may be NULL. */
json_t *json_load_bounded(struct bytes text, json_error_t *error);
