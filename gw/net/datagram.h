/* UDP to or at one address, which may be a multicast group. Nothing here blocks. */
#pragma once

#include "gw/net/address.h"

/* Reads "IP:PORT". False for anything else, a host name too. */
bool datagram_address(struct address *out, const char *text);

bool datagram_is_multicast(const struct address *address);

/* Writes the IP address alone. */
void datagram_host(const struct address *address, char out[INET6_ADDRSTRLEN]);

/*
 * The address that packets to `destination` come from: `source` unless that is NULL, or else the
 * system's choice, which is the unspecified address while there is no route.
 */
void datagram_source(struct address *out, const char *destination, const char *source);

/* Returns an unconnected socket, or a negative errno. `source` is an IP address, or NULL. */
int datagram_open(const struct address *destination, const char *source, int multicast_ttl,
		  struct why *why);

/* The same for a socket that receives. A group is joined on the interface of that IP address. */
int datagram_listen(const struct address *address, const char *interface, struct why *why);
