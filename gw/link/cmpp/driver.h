/* The link to another gateway over CMPP, as an SP or as a peer gateway. */
#pragma once

#include "gw/link/link.h"

extern const struct link_driver cmpp_link_driver;
