/* One message of a POST to /v1/messages, read from its JSON. */
#pragma once

#include <jansson.h>

#include "gw/core/intake.h"

/* Start with only config set. It can be read into again and again, and is then freed once. */
struct draft {
	const struct config *config;
	struct submission submission; /* borrows from the JSON and from the buffers below */
	const char *field;	      /* after a failure: the member at fault, or NULL */
	struct buf recipients;
	struct buf content;
	struct buf extra;
};

/* Checks the form; whether it can be sent is for intake to say. -EINVAL otherwise. */
int draft_read(struct draft *draft, json_t *json, struct why *why);

/* The same for all but the content. */
int draft_read_envelope(struct draft *draft, json_t *json, struct why *why);
void draft_free(struct draft *draft);
