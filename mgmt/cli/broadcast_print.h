/* Broadcasts from the management API, printed for people. */
#pragma once

#include <jansson.h>

void broadcast_print(const json_t *broadcast);

/* Adds the members that its columns need to each item. */
void broadcast_print_list(json_t *items);
