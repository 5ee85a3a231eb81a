/* Networks in CIDR notation. */
#include "routing/ip.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>
#include <strings.h>

#include "base/bytes.h"

enum {
	MAPPED_BYTES = 12
};

static const uint8_t mapped_prefix[MAPPED_BYTES] = { [10] = 0xff, [11] = 0xff };

/* The width of the address in bits, or 0 if it is none. */
static unsigned parse_address(uint8_t out[16], struct bytes text)
{
	char host[INET6_ADDRSTRLEN];
	if (!bytes_to_string(host, sizeof(host), text))
		return 0;
	memcpy(out, mapped_prefix, MAPPED_BYTES);
	if (inet_pton(AF_INET, host, out + MAPPED_BYTES) == 1)
		return 32;
	return inet_pton(AF_INET6, host, out) == 1 ? 128 : 0;
}

int ip_network_parse(struct ip_network *out, const char *text, struct why *why)
{
	const char *slash = strchrnul(text, '/');
	unsigned width = parse_address(out->address, bytes_of(text, (size_t)(slash - text)));
	if (!width)
		return why_set(why, -EINVAL, "not an IP address or a network like 192.0.2.0/24");
	unsigned long bits = width;
	if (*slash) {
		size_t digits = strspn(slash + 1, "0123456789");
		bits = strtoul(slash + 1, NULL, 10);
		if (!digits || slash[1 + digits] || bits > width)
			return why_set(why, -EINVAL, "the length after '/' must be 0 to %u", width);
	}
	out->bits = (uint8_t)(bits + 128 - width);
	return 0;
}

static bool network_holds(const struct ip_network *network, const uint8_t address[16])
{
	size_t whole = network->bits / 8;
	unsigned rest = network->bits % 8;
	if (memcmp(network->address, address, whole) != 0)
		return false;
	return !rest || (network->address[whole] ^ address[whole]) >> (8 - rest) == 0;
}

bool ip_list_allows(const struct ip_list *list, const struct sockaddr *address)
{
	uint8_t bytes[16];
	if (!list->count)
		return true;
	if (address->sa_family == AF_INET6) {
		memcpy(bytes, &((const struct sockaddr_in6 *)address)->sin6_addr, 16);
	} else if (address->sa_family == AF_INET) {
		memcpy(bytes, mapped_prefix, MAPPED_BYTES);
		memcpy(bytes + MAPPED_BYTES, &((const struct sockaddr_in *)address)->sin_addr, 4);
	} else {
		return false;
	}
	for (size_t i = 0; i < list->count; i++)
		if (network_holds(&list->items[i], bytes))
			return true;
	return false;
}

bool ip_host_is_loopback(const char *host)
{
	static const struct ip_network v4 = { { [10] = 0xff, [11] = 0xff, [12] = 127 }, 104 };
	static const struct ip_network v6 = { { [15] = 1 }, 128 };
	uint8_t address[16];
	if (!parse_address(address, bytes_of_string(host)))
		return !strcasecmp(host, "localhost");
	return network_holds(&v4, address) || network_holds(&v6, address);
}
