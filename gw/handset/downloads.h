/* What the receivers of channels ask over HTTP: descriptions, file repair and reception reports. */
#pragma once

#include "gw/gateway.h"

extern const struct module downloads_module;
