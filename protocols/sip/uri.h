/* SIP and tel URIs as the names of users. */
#pragma once

#include "protocols/sip/message.h"

struct sip_uri {
	char aor[SIP_URI_MAX + 1];  /* without parameters, and with scheme and host in lower case */
	char user[SIP_URI_MAX + 1]; /* unescaped, without parameters; a tel URI's number */
	char host[SIP_URI_MAX + 1]; /* "" in a tel URI */
	bool is_phone;		    /* tel:, or user=phone */
};

/* Whether it starts with "sip:" or "sips:", in any letter case. */
bool sip_has_scheme(struct bytes text);

/* -EINVAL unless it is a sip, sips or tel URI that is safe in a request line and within <>. */
int sip_uri_parse(struct sip_uri *uri, struct bytes text, struct why *why);
