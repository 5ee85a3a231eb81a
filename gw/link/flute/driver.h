/* The `flute` link: a carousel of files, sent as one FLUTE session. */
#pragma once

#include "gw/link/link.h"

extern const struct link_driver flute_link_driver;
