/* Network addresses. */
#include "gw/net/address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>

#include "base/decimal.h"

bool port_parse(uint16_t *out, const char *text)
{
	uint64_t port;
	if (!decimal_parse(&port, bytes_of_string(text)) || port > UINT16_MAX)
		return false;
	*out = (uint16_t)port;
	return true;
}

static bool is_host_name(const char *host)
{
	static const char allowed[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
				      "0123456789.-_";
	return *host && !host[strspn(host, allowed)];
}

int endpoint_parse(struct endpoint *out, const char *text, struct why *why)
{
	const char *colon = strrchr(text, ':');
	if (!colon || strchr(colon, ']') || strchr(text, '/'))
		return why_set(why, -EINVAL, "\"%.100s\" is not of the form host:port", text);
	if (!port_parse(&out->port, colon + 1))
		return why_set(why, -EINVAL, "the port of \"%.100s\" is not a number up to 65535",
			       text);

	struct bytes host = bytes_of(text, (size_t)(colon - text));
	bool bracketed = host.len > 2 && text[0] == '[' && colon[-1] == ']';
	if (bracketed)
		host = bytes_of(text + 1, host.len - 2);
	if (!bytes_to_string(out->host, sizeof(out->host), host))
		return why_set(why, -EINVAL, "the host name is longer than 253 characters");

	struct in6_addr ip;
	bool is_v6 = inet_pton(AF_INET6, out->host, &ip) == 1;
	if (is_v6 && !bracketed)
		return why_set(why, -EINVAL, "an IPv6 address needs brackets: [%s]:%u", out->host,
			       out->port);
	if (!is_v6 && (bracketed || !is_host_name(out->host)))
		return why_set(why, -EINVAL, "\"%.100s\" has no host name or IP address", text);
	return 0;
}

bool address_of_ip(struct address *out, const char *ip, uint16_t port)
{
	memset(out, 0, sizeof(*out));
	if (inet_pton(AF_INET, ip, &out->v4.sin_addr) == 1) {
		out->v4.sin_family = AF_INET;
		out->v4.sin_port = htons(port);
	} else if (inet_pton(AF_INET6, ip, &out->v6.sin6_addr) == 1) {
		out->v6.sin6_family = AF_INET6;
		out->v6.sin6_port = htons(port);
	}
	return out->sa.sa_family != AF_UNSPEC;
}

bool address_of_endpoint(struct address *out, const struct endpoint *endpoint)
{
	return address_of_ip(out, endpoint->host, endpoint->port);
}

void address_unmap(struct address *address)
{
	if (address->sa.sa_family != AF_INET6 || !IN6_IS_ADDR_V4MAPPED(&address->v6.sin6_addr))
		return;
	struct sockaddr_in v4 = { .sin_family = AF_INET, .sin_port = address->v6.sin6_port };
	memcpy(&v4.sin_addr, &address->v6.sin6_addr.s6_addr[12], sizeof(v4.sin_addr));
	address->v4 = v4;
}

int address_of_peer(struct address *out, int fd)
{
	socklen_t size = sizeof(*out);
	memset(out, 0, size);
	if (getpeername(fd, &out->sa, &size))
		return -errno;
	address_unmap(out);
	return 0;
}

int address_of_socket(struct address *out, int fd)
{
	socklen_t size = sizeof(*out);
	memset(out, 0, size);
	if (getsockname(fd, &out->sa, &size))
		return -errno;
	address_unmap(out);
	return 0;
}

socklen_t address_size(const struct address *address)
{
	return address->sa.sa_family == AF_INET6 ? sizeof(address->v6) : sizeof(address->v4);
}

uint16_t address_port(const struct address *address)
{
	return ntohs(address->sa.sa_family == AF_INET6 ? address->v6.sin6_port
						       : address->v4.sin_port);
}

bool address_is_loopback(const struct address *address)
{
	if (address->sa.sa_family == AF_INET6)
		return IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
	return address->sa.sa_family == AF_INET && ntohl(address->v4.sin_addr.s_addr) >> 24 == 127;
}

const char *address_format(const struct address *address, char out[ADDRESS_TEXT_SIZE])
{
	char host[INET6_ADDRSTRLEN];
	if (address->sa.sa_family == AF_INET6) {
		inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof(host));
		snprintf(out, ADDRESS_TEXT_SIZE, "[%s]:%u", host, address_port(address));
	} else if (address->sa.sa_family == AF_INET) {
		inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof(host));
		snprintf(out, ADDRESS_TEXT_SIZE, "%s:%u", host, address_port(address));
	} else {
		snprintf(out, ADDRESS_TEXT_SIZE, "unknown");
	}
	return out;
}
