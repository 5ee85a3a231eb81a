/* Who a SIP or tel URI stands for. */
#pragma once

#include "routing/number.h"

enum {
	IDENTITY_SIZE = 256
};

struct identity {
	/* A number's digits as routed, or else the URI without its parameters. */
	char name[IDENTITY_SIZE];
	char host[IDENTITY_SIZE];
	bool is_number;
	bool international;
};

/* Whether a recipient is written as a SIP URI. */
bool identity_is_uri(struct bytes text);

/*
 * A tel URI is a number. So is a SIP URI with user=phone, or whose user is an international or
 * national number. -EINVAL if it is not a URI.
 */
int identity_parse(struct identity *out, struct bytes uri, const char *country_code,
		   struct why *why);
