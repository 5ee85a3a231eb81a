/* The handlers of /v1/messages. */
#pragma once

#include "gw/core/refusal.h"
#include "gw/net/http_server.h"

void messages_post(struct http_request *request, void *gateway);
void messages_get(struct http_request *request, void *gateway);
void messages_delete(struct http_request *request, void *gateway);

/* Answers with the problem document for a refusal. */
void messages_refuse(struct http_request *request, enum refusal refusal, const char *cause);

/* These two are for to_channel.c. With a NULL field the refusal tells it. */
void messages_refuse_at(struct http_request *request, enum refusal refusal, const char *field,
			const char *cause);

struct idempotency_claim;
struct intake;
struct publication;

/* Commits and answers. It ends the claim and the publication, either of which may be NULL. */
void messages_commit(struct intake *intake, struct http_request *request,
		     struct idempotency_claim *claim, struct publication *publication);
