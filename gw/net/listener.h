/* A listening TCP socket. */
#pragma once

#include "gw/net/address.h"

struct event_base;
struct listener;

/* The callee owns fd, which is non-blocking and has TCP_NODELAY. It must not free the listener. */
typedef void listener_fn(void *user, int fd, const struct address *peer);

/*
 * Listens on "host:port"; port 0 takes a free one. On failure why names the address and the cause.
 * When the process is out of descriptors, new peers wait in the backlog until there are some.
 */
int listener_new(struct listener **out, struct event_base *base, const char *address,
		 listener_fn *accepted, void *user, struct why *why);
void listener_free(struct listener *listener);

const struct address *listener_address(const struct listener *listener);

/*
 * From now on this process lets others listen on its ports too, and joins a port that is in use if
 * has_neighbour() says that another node runs on this machine. The kernel spreads the peers.
 */
typedef bool listener_neighbour_fn(void *user);
void listener_share_ports(listener_neighbour_fn *has_neighbour, void *user);
