/* Who a handset's request comes from, as the core asserts it. */
#pragma once

#include "gw/link/sip/server.h"

struct channel_conf;

/* The core may add a user's tel: URI to the sip: one (RFC 3325, 9.1). Either may be "". */
struct sip_user_names {
	char identity[SIP_URI_MAX + 1];
	char tel[64];
};

void sip_user_of(struct sip_user_names *out, const struct sip_link *sip,
		 const struct sip_message *request);

bool sip_user_may_receive(const struct sip_user_names *user, const struct config *config,
			  const struct channel_conf *channel);
