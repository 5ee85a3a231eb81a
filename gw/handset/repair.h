/* The file repair route. */
#pragma once

#include "gw/gateway.h"
#include "gw/net/http_server.h"

struct repairs *repairs_new(struct gateway *gateway);

/* Cuts the answers short. Those that wait for the store end when it has replied. */
void repairs_stop(struct repairs *repairs);

/* Accepts NULL. */
void repairs_free(struct repairs *repairs);

void repair_serve(struct http_request *request, void *user); /* user is the gateway */
