/* The SMPP 3.4 client: a link to an SMS centre. */
#pragma once

#include "gw/link/link.h"

extern const struct link_driver smpp_link_driver;
