/*
 * POST /push/register: tells a handset how to receive the open channels. Anyone may listen to
 * those, so a registration is not stored, and a deregistration has nothing to undo.
 */
#pragma once

#include "gw/net/http_server.h"

#define HANDSET_REGISTER_PATH "/push/register"

/* user is the gateway. */
void handset_register(struct http_request *request, void *user);
