/* What the two kinds of client, sessions and HTTP, give to client.c. */
#pragma once

#include "mgmt/client/client.h"

/* The start of each transport's own struct. */
struct client {
	struct event_base *base;
	const struct client_protocol *protocol;
	struct client_options options;
	unsigned unanswered;
	bool ready;
	bool may_have_sent;
};

struct client_transport {
	size_t size; /* of its struct, which arrives zeroed but for struct client */
	int (*start)(struct client *client, struct why *why);
	int (*submit)(struct client *client, const struct client_message *message, uint32_t tag,
		      struct why *why);
	void (*finish)(struct client *client);
	void (*release)(struct client *client); /* also after a failed start */
};

void client_become_ready(struct client *client);
void client_answer(struct client *client, uint32_t tag, const struct client_answer *answer);
void client_closed(struct client *client, const char *reason);

extern const struct client_protocol cmpp_client, cmpp2_client, sgip_client, smgp_client,
	smpp_client, http_api_client, sendsms_client, pap_client;
