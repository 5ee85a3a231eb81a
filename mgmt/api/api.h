/* The management API, on every listener whose protocol is mgmt. */
#pragma once

#include "gw/gateway.h"

struct api;

/* Opens the listeners. gateway is borrowed and must outlive the API. */
int api_new(struct api **out, struct gateway *gateway, struct why *why);

/* Accepts NULL. */
void api_free(struct api *api);
