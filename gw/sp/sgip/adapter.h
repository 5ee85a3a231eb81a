/* The SGIP server. */
#pragma once

#include "gw/sp/session.h"

extern const struct sp_protocol sgip_adapter;
