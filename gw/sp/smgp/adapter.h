/* The SMGP server. */
#pragma once

#include "gw/sp/session.h"

extern const struct sp_protocol smgp_adapter;
