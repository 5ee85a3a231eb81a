/* Network addresses: as people write them (an endpoint) and as sockets use them (an address). */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#include "base/why.h"

enum {
	ADDRESS_TEXT_SIZE = INET6_ADDRSTRLEN + sizeof("[]:65535")
};

struct endpoint {
	char host[254]; /* a name or an IP address, without brackets */
	uint16_t port;
};

struct address {
	union {
		struct sockaddr sa;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	};
};

/* Reads "host:port" or "[IPv6]:port". Port 0 is allowed. -EINVAL otherwise. */
int endpoint_parse(struct endpoint *out, const char *text, struct why *why);

/* False unless text is a number up to 65535. */
bool port_parse(uint16_t *out, const char *text);

/* Both return false, with *out zeroed, if the host is a name rather than an IP address. */
bool address_of_ip(struct address *out, const char *ip, uint16_t port);
bool address_of_endpoint(struct address *out, const struct endpoint *endpoint);

/* The two ends of a socket. An IPv4 peer of an IPv6 listener is given as IPv4. */
int address_of_peer(struct address *out, int fd);
int address_of_socket(struct address *out, int fd);

/* Turns ::ffff:192.0.2.1 into 192.0.2.1. */
void address_unmap(struct address *address);

socklen_t address_size(const struct address *address);
uint16_t address_port(const struct address *address);
bool address_is_loopback(const struct address *address);

/* "192.0.2.1:80" or "[2001:db8::1]:80". Returns out. */
const char *address_format(const struct address *address, char out[ADDRESS_TEXT_SIZE]);
