/* Making a TCP connection without blocking. */
#pragma once

#include "gw/net/tls.h"
#include "gw/net/transport.h"

struct dial;
struct event_base;

/* The callee owns *transport, ready for conn_adopt(). On failure it is NULL and error says why. */
typedef void dial_transport_fn(void *user, const struct transport *transport, const char *error);

/*
 * Connects to "host:port", trying each address of the host, within timeout_ms in all. There is a
 * TLS handshake unless tls is NULL, whose files are read anew for each dial. done is called once,
 * always from the loop, and that ends the dial: forget the pointer there.
 */
struct dial *dial_transport(struct event_base *base, const char *address,
			    const struct tls_options *tls, int timeout_ms, dial_transport_fn *done,
			    void *user);

/* done will not be called. Accepts NULL. */
void dial_cancel(struct dial *dial);
