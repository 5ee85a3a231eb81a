/*
 * The pushes that the gateway words itself, as members of a message's `push`: "register" invites a
 * handset to register for channels, and "referral" points it to a channel or a file.
 */
#pragma once

#include <jansson.h>

#include "gw/config/config.h"
#include "gw/push/compile.h"

enum worded_kind {
	WORDED_NONE,
	WORDED_REGISTER,
	WORDED_REFERRAL, /* has a meaning only by SIP */
};

enum worded_kind worded_kind_of(const json_t *push);

/* For a push of either kind. Fails with the cause in why; the caller frees out in any case. */
int worded_compile(struct push_content *out, json_t *push, const struct config *config,
		   struct why *why);
