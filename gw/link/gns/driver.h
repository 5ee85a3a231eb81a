/* The link to a route server (GNS). It sends no messages itself, but hands each to another link. */
#pragma once

#include "gw/link/link.h"

extern const struct link_driver gns_link_driver;
