/* A POST to /v1/messages that pushes to channels. */
#pragma once

#include <jansson.h>

#include "gw/gateway.h"
#include "gw/sp/http/once.h"

/* Whether the first recipient of a message is a channel. */
bool to_channel_wanted(const struct config *config, const json_t *body);

/* Goes on from a once_fn: it answers the request and ends the claim. It takes over `body`. */
void to_channel_submit(struct gateway *gateway, struct http_request *request,
		       struct idempotency_claim *claim, json_t *body);

/* The whole of a request whose body is so large that it can only hold a file. */
void to_channel_post_large(struct gateway *gateway, struct http_request *request,
			   struct idempotency *keys, struct idempotency_request asked);
