/* Reports and inbound messages on their way to an account's callback_url or a dlr-url. */
#pragma once

#include "gw/sp/http/caller.h"

/* A caller_fn; user is unused. */
void callback_take(void *user, struct caller_job *job, struct message *message);

/*
 * Appends the value of webhook-signature. A secret of the form "whsec_BASE64" stands for the bytes
 * that it encodes, as it does in the Standard Webhooks libraries.
 */
void callback_sign(struct buf *out, const char *secret, const char *id, int64_t timestamp,
		   struct bytes body);
