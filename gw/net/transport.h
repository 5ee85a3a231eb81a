/* A connected socket, with or without TLS. It is passed by value, and whoever gets it owns it. */
#pragma once

#include <sys/types.h>

#include "base/bytes.h"
#include "gw/net/address.h"

struct pass;
struct ssl_st;

struct transport {
	int fd;
	struct ssl_st *tls;  /* past its handshake; or NULL */
	struct address peer; /* behind a balancer, the client's */
	struct pass *pass;   /* if it came in by a door */
};

/* A plain one, for a connected and non-blocking socket. */
struct transport transport_of(int fd);

void transport_close(struct transport *transport);

/* As recv() and send(). With TLS, read into 16 KiB or more, and offer unsent bytes again. */
ssize_t transport_read(struct transport *transport, uint8_t *out, size_t size);
ssize_t transport_write(struct transport *transport, struct bytes data);

/*
 * After EAGAIN from a read (or a write): whether TLS first has to write (or read), so that waiting
 * for the socket in the usual direction would spin.
 */
bool transport_is_crossed(const struct transport *transport, bool reading);

/* Tells the peer that nothing more will be written. */
void transport_shutdown(struct transport *transport);
