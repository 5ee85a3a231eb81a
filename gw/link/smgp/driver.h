/* The link to another gateway over SMGP, as an SP. */
#pragma once

#include "gw/link/link.h"

extern const struct link_driver smgp_link_driver;
