/* The link to another gateway over SGIP, as an SP. */
#pragma once

#include "gw/link/link.h"

extern const struct link_driver sgip_link_driver;
