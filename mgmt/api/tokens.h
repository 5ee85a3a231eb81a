/* The sessions and tokens that the gateway issues. */
#pragma once

#include "gw/gateway.h"

/* Revokes them all, so that a later user of that name inherits none. */
void tokens_forget_user(struct gateway *gateway, const char *name);
