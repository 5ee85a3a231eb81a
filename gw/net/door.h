/*
 * A listener with its guards. A connection is handed on once its PROXY header is read, its address
 * is allowed and its TLS handshake is done. It holds a pass for as long as it lasts.
 */
#pragma once

#include "gw/net/firewall.h"
#include "gw/net/tls.h"
#include "gw/net/transport.h"

struct door;
struct event_base;

/* The lists are copied. */
struct door_policy {
	struct tls *tls; /* which the door takes over; NULL for plain text */
	struct ip_list allow;
	struct ip_list deny;
	struct ip_list proxy_from; /* balancers, which must send a PROXY header */
	int timeout_ms;		   /* for the header and the handshake together; 0 for 10 s */

	/* Connections that have not logged in. Beyond either, the oldest is closed. */
	unsigned max_pending;		  /* 0 for 1,024 */
	unsigned max_pending_per_address; /* 0 for 256 */
};

/* It must not free the door. */
typedef void door_fn(void *user, struct transport transport);

/* Fails as listener_new() does. It lets nobody in until door_open(). */
int door_new(struct door **out, struct event_base *base, struct firewall *firewall,
	     const char *address, struct why *why);

/* Starts, or changes the policy. Connections that it would not let in, by their address or for
 * want of TLS, are closed. */
void door_open(struct door *door, const struct door_policy *policy, door_fn *entered, void *user);

/* Connections that were handed on stay up. Accepts NULL. */
void door_free(struct door *door);

const struct address *door_address(const struct door *door);

/* The rest is for streams. Each accepts NULL for the pass. */

/* How the door closes the connection. It must not free the pass inside the call. */
void pass_set_holder(struct pass *pass, void (*on_evict)(void *holder, const char *reason),
		     void *holder);
int pass_login_delay_ms(const struct pass *pass, struct bytes name);
void pass_note_login(struct pass *pass, struct bytes name, enum login_outcome outcome);
void pass_free(struct pass *pass);
