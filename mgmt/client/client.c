/* The table of protocols, and what all clients share. */
#include "mgmt/client/transport.h"

#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/random.h"

static const struct client_protocol *const protocols[] = {
	&cmpp_client,	  &cmpp2_client,   &sgip_client, &smgp_client, &smpp_client,
	&http_api_client, &sendsms_client, &pap_client,	 NULL,
};

const struct client_protocol *client_protocol_named(const char *name)
{
	const struct client_protocol *const *row = protocols;
	while (*row && strcasecmp((*row)->name, name) != 0)
		row++;
	return *row;
}

int client_new(struct client **out, struct event_base *base, const struct client_protocol *protocol,
	       const struct client_options *options, struct why *why)
{
	struct client *client = xcalloc(1, protocol->transport->size);
	*client = (struct client){ .base = base, .protocol = protocol, .options = *options };
	int err = protocol->transport->start(client, why);
	if (err) {
		client_free(client);
		return err;
	}
	*out = client;
	return 0;
}

void client_free(struct client *client)
{
	if (client)
		client->protocol->transport->release(client);
	free(client);
}

unsigned client_room(const struct client *client)
{
	return client->ready ? client->options.window - client->unanswered : 0;
}

int client_submit(struct client *client, const struct client_message *message, uint32_t tag,
		  struct why *why)
{
	int err = client->protocol->transport->submit(client, message, tag, why);
	client->unanswered += !err;
	return err;
}

void client_finish(struct client *client)
{
	client->ready = false;
	client->protocol->transport->finish(client);
}

bool client_may_have_sent(const struct client *client)
{
	return client->may_have_sent;
}

void client_become_ready(struct client *client)
{
	client->ready = true;
	client->options.events->ready(client->options.user);
}

void client_answer(struct client *client, uint32_t tag, const struct client_answer *answer)
{
	client->unanswered--;
	client->options.events->answered(client->options.user, tag, answer);
}

void client_closed(struct client *client, const char *reason)
{
	client->ready = false;
	client->options.events->closed(client->options.user, reason);
}

uint32_t client_nonce(void)
{
	uint32_t nonce;
	random_bytes(&nonce, sizeof(nonce));
	return nonce;
}
