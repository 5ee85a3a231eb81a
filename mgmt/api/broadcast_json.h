/* A broadcast as the management API shows it. */
#pragma once

#include <jansson.h>

#include "gw/broadcast/broadcast.h"

/* A new reference. Without `whole` it leaves out pages, cells and shapes, as lists do. */
json_t *broadcast_json(const struct broadcast *broadcast, bool whole);

json_t *broadcast_map_json(const struct version *version, const struct area_sample *sample);
