/*
 * Content indirection (RFC 4483): the content of a push waits in the store, where every node can
 * serve it, under a URL that cannot be guessed and expires after push.indirection_seconds.
 */
#pragma once

#include "gw/gateway.h"
#include "gw/net/http_server.h"

#define HANDSET_CONTENT_PATH "/push/content/"

struct handset_publication;

/* The Content-Type and body of the MESSAGE that points to the content, valid in the call. */
typedef void handset_published_fn(void *user, const char *content_type, struct bytes body);

/*
 * Copies and stores the content. done is called once, from the loop, when that is durable, however
 * long Redis is away. NULL, with no call, if handsets have no URL by which to reach us.
 */
struct handset_publication *handset_content_publish(struct gateway *gateway,
						    struct bytes content_type, struct bytes body,
						    handset_published_fn *done, void *user);

/* done will not be called. Accepts NULL. */
void handset_content_cancel(struct handset_publication *publication);

/* user is the gateway. */
void handset_content_get(struct http_request *request, void *user);
