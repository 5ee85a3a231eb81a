/* The handlers of /v1/messages. `keys` is a struct idempotency. */
#pragma once

#include "gw/core/refusal.h"
#include "gw/net/http_server.h"

void messages_post(struct http_request *request, void *keys);
void messages_get(struct http_request *request, void *keys);
void messages_delete(struct http_request *request, void *keys);

/* Answers with the problem document for a refusal. */
void messages_refuse(struct http_request *request, enum refusal refusal, const char *cause);
