/* The explanation of a message's way, for GET /v1/route and `ismg route`. */
#pragma once

#include <jansson.h>

#include "gw/config/config.h"

/* As a person gave them. All but `to` may be NULL. */
struct route_question {
	const char *to;
	const char *account;
	const char *from;
	const char *service_id;
	const char *kind;
	const char *text; /* of an inbound message */
};

/*
 * The caller owns the answer. NULL, with *field at the faulty part, for a wrong question. Without
 * is_up, all links count as up and their state is left out.
 */
json_t *route_explain(const struct config *config, const struct route_question *question,
		      route_usable_fn *is_up, void *arg, const char **field, struct why *why);
