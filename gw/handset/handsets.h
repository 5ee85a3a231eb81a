/*
 * The routes of the `http` listeners that handsets use without credentials, and the guard that
 * bounds them in size and rate.
 */
#pragma once

#include "gw/gateway.h"
#include "gw/net/http_server.h"

extern const struct module handsets_module;

/* The first step of each such handler. False means that it has answered, with 429 or 413. */
bool handset_admit(struct gateway *gateway, struct http_request *request, size_t max_body_bytes);

/* Call it before a large reply: each 64 KiB count as one more request of that address. */
void handset_charge(struct gateway *gateway, const struct http_request *request, size_t bytes);

/*
 * Appends the URL by which handsets reach us, without a final '/': push.public_url, or else that of
 * the first `http` listener. False, appending nothing, if there is neither.
 */
bool handset_base_url(const struct config *config, struct buf *out);
