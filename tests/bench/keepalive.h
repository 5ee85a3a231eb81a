/*
 * An HTTP client on one kept connection, a request at a time. libcurl costs more for each request
 * than the gateways under test do, and would take their cores.
 */
#pragma once

#include "mgmt/client/transport.h"

extern const struct client_transport keepalive_transport;
