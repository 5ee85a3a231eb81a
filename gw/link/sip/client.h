/*
 * Requests to the core, as client transactions (RFC 3261, 17.1). They are retransmitted over UDP,
 * sent again with credentials when challenged, and outside a dialog follow redirects. A refused
 * INVITE is acknowledged here.
 */
#pragma once

#include "gw/link/sip/sip.h"

/* All is copied. Only method and uri are required. Via and Max-Forwards are added. */
struct sip_request {
	const char *method;
	const char *uri;
	const char *to;	      /* a URI, without <>; by default uri */
	const char *to_tag;   /* inside a dialog */
	const char *from;     /* a URI; by default the link's identity */
	const char *from_tag; /* by default a new one */
	const char *call_id;  /* likewise */
	uint32_t cseq; /* by default 1. A challenge or redirect raises it: see the response */
	struct bytes headers; /* whole lines, such as Contact and Route */
	const char *content_type;
	struct bytes body;
};

struct sip_client;

/*
 * Comes from the loop: for each provisional response to an INVITE, and once with a status from 200,
 * which ends the transaction: forget the pointer there. response is borrowed. It is NULL with 408
 * if none came in time, with 503 if the core cannot be reached or the link stops, and with 513 if a
 * MESSAGE would pass SIP_PAGE_MAX.
 */
typedef void sip_response_fn(void *user, int status, const struct sip_message *response);

/* fn may be NULL, and then the result must not be kept. */
struct sip_client *sip_send(struct sip_link *sip, const struct sip_request *request,
			    sip_response_fn *fn, void *user);

/* fn will not be called again, but the transaction runs its course. Accepts NULL. */
void sip_forget(struct sip_client *client);

/*
 * For an INVITE: sends CANCEL, as soon as a provisional response allows it. The final response
 * still comes. One that rings for response_timeout_seconds is cancelled so too, and ends with 408.
 */
void sip_cancel(struct sip_client *client);

/* Sends the ACK of a 2xx, once and outside any transaction. The method is ignored. */
void sip_send_ack(struct sip_link *sip, const struct sip_request *request);

/* For the link's driver. */
struct sip_clients *sip_clients_new(struct sip_link *sip);
void sip_clients_free(struct sip_clients *clients);
unsigned sip_clients_count(const struct sip_clients *clients);

/* False if the response matches no transaction, as a repeated 2xx to an INVITE does. */
bool sip_clients_take(struct sip_clients *clients, const struct sip_message *response);

/* Ends them all with 503. */
void sip_clients_abort(struct sip_clients *clients);
