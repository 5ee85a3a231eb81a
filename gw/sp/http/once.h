/* The Idempotency-Key header of a POST that is answered 202 with JSON. */
#pragma once

#include "gw/net/http_server.h"
#include "gw/store/idempotency.h"

/*
 * Does the work. claim is NULL if the request has no key. The JSON text of the 202 goes to
 * idempotency_unique() or idempotency_record(), and the claim must be ended.
 */
typedef void once_fn(struct http_request *request, struct idempotency_claim *claim, void *user);

/*
 * Calls `fresh`, at once or later, unless the key makes that wrong. Then it answers by itself: the
 * first answer again, 409 while that is awaited, 422 for another body, 400 or 503. It fills in the
 * key of `asked`, and its print unless it has one.
 */
void once_run(struct http_request *request, struct idempotency *keys,
	      struct idempotency_request asked, once_fn *fresh, void *user);
