/* A broadcast as the management API shows it. */
#pragma once

#include <jansson.h>

#include "gw/broadcast/record.h"

/* A new reference. Without `whole` it leaves out pages, cells and shapes, as lists do. */
json_t *broadcast_json(const struct broadcast *broadcast, bool whole);
