/* PAP at POST /pap of every `http` listener, and the module that runs the push proxy gateway. */
#pragma once

#include "gw/gateway.h"

extern const struct module pushes_module;

struct http_request;

/* The `refuse_body` of the `http` listeners: it answers for /pap. */
bool pap_refuse_body(struct http_request *request, const char *cause, void *gateway);
