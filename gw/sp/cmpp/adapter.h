/* The CMPP server. */
#pragma once

#include "gw/sp/session.h"

extern const struct sp_protocol cmpp_adapter;
