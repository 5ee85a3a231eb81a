/*
 * Requests from the core, as server transactions (RFC 3261, 17.2). A repeated request gets its
 * answer again, and the answer to an INVITE, 2xx too, is repeated until its ACK. CANCEL is answered
 * here.
 */
#pragma once

#include "gw/link/sip/sip.h"

struct sip_server;
struct sip_source;

/* Valid until the request is answered. */
const struct sip_message *sip_server_request(const struct sip_server *server);

/*
 * Gives the final answer, at once or later, but exactly once and before the link is freed. Without
 * a to_tag it makes one up.
 */
void sip_respond(struct sip_server *server, const struct sip_reply *reply);

/* The same, with the cause in a Warning header. */
void sip_refuse(struct sip_server *server, int status, const char *cause);

/* The URI of the first P-Asserted-Identity that the link trusts. Its ptr is NULL without one. */
struct bytes sip_asserted_identity(const struct sip_link *sip, const struct sip_message *request);

/* For the link's driver. */
struct sip_servers *sip_servers_new(struct sip_link *sip);
void sip_servers_free(struct sip_servers *servers);
unsigned sip_servers_unanswered(const struct sip_servers *servers);

/* Begins a transaction and takes the request over, or gives NULL if it has dealt with it. */
struct sip_server *sip_servers_take(struct sip_servers *servers, struct sip_message *request,
				    const struct sip_source *source);

/* Answers outside any transaction, if the request has the headers that an answer needs. */
void sip_refuse_stateless(struct sip_link *sip, const struct sip_message *request,
			  const struct sip_source *source, int status, const char *cause);
