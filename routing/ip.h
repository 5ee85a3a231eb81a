/* IPv4 and IPv6 networks, and lists of them. An IPv4-mapped address counts as IPv4. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#include "base/why.h"

struct ip_network {
	uint8_t address[16]; /* IPv4 in its mapped form */
	uint8_t bits;
};

struct ip_list {
	struct ip_network *items;
	size_t count;
};

/* Reads "192.0.2.0/24", "2001:db8::/32" or a single address. -EINVAL otherwise. */
int ip_network_parse(struct ip_network *out, const char *text, struct why *why);

/* Whether a network of the list holds the address. An empty list allows everything. */
bool ip_list_allows(const struct ip_list *list, const struct sockaddr *address);

/* Whether host is "localhost" or an address in 127.0.0.0/8 or ::1. */
bool ip_host_is_loopback(const char *host);
