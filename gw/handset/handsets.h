/*
 * The routes of the `http` listeners that handsets use without credentials, and the guard that
 * bounds them in size and rate.
 */
#pragma once

#include "gw/gateway.h"
#include "gw/net/http_server.h"

enum {
	HANDSET_BYTES_PER_REQUEST = 64 * 1024
};

extern const struct module handsets_module;

/* The first step of each such handler. False means that it has answered, with 429 or 413. */
bool handset_admit(struct gateway *gateway, struct http_request *request, size_t max_body_bytes);

/* Call it before a large reply: each HANDSET_BYTES_PER_REQUEST count as one more request. */
void handset_charge(struct gateway *gateway, const struct http_request *request, size_t bytes);

/* A 503 that asks the handset to come back. */
void handset_reply_unavailable(struct http_request *request);

/*
 * Appends the URL by which handsets reach us, without a final '/': push.public_url, or else that of
 * the first `http` listener. False, appending nothing, if there is neither.
 */
bool handset_base_url(const struct config *config, struct buf *out);
