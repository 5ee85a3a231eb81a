/* PAP at POST /pap of every `http` listener, and the module that runs the push proxy gateway. */
#pragma once

#include "gw/gateway.h"

extern const struct module pushes_module;
