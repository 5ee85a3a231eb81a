/* The SMPP server. */
#pragma once

#include "gw/sp/session.h"

extern const struct sp_protocol smpp_adapter;
