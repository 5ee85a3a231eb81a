/* Kannel's /cgi-bin/sendsms. */
#pragma once

#include "gw/net/http_server.h"

void sendsms_handle(struct http_request *request, void *gateway);

/* Kannel's answer for its other paths. */
void sendsms_unknown(struct http_request *request, void *gateway);
