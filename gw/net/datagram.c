/* UDP sockets. */
#include "gw/net/datagram.h"

#include <arpa/inet.h>
#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <string.h>
#include <unistd.h>

enum {
	SEND_BUFFER_BYTES = 1 << 20,
	RECEIVE_BUFFER_BYTES = 8 << 20,
};

bool datagram_address(struct address *out, const char *text)
{
	struct endpoint endpoint;
	*out = (struct address){ 0 };
	return !endpoint_parse(&endpoint, text, NULL) && address_of_endpoint(out, &endpoint);
}

bool datagram_is_multicast(const struct address *address)
{
	return address->sa.sa_family == AF_INET6 ? IN6_IS_ADDR_MULTICAST(&address->v6.sin6_addr)
						 : IN_MULTICAST(ntohl(address->v4.sin_addr.s_addr));
}

void datagram_host(const struct address *address, char out[INET6_ADDRSTRLEN])
{
	if (address->sa.sa_family == AF_INET6)
		inet_ntop(AF_INET6, &address->v6.sin6_addr, out, INET6_ADDRSTRLEN);
	else
		inet_ntop(AF_INET, &address->v4.sin_addr, out, INET6_ADDRSTRLEN);
}

/* Connecting a UDP socket looks up the route, and sends nothing. */
void datagram_source(struct address *out, const char *destination, const char *source)
{
	if (source) {
		address_of_ip(out, source, 0);
		return;
	}
	struct address to;
	datagram_address(&to, destination);
	*out = (struct address){ .v6.sin6_family = to.sa.sa_family };
	int fd = socket(to.sa.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return;
	if (!connect(fd, &to.sa, address_size(&to)))
		address_of_socket(out, fd);
	close(fd);
}

/* IPv6 names an interface by its index. 0 if none has the address. */
static unsigned interface_of(const struct in6_addr *wanted)
{
	struct ifaddrs *list;
	unsigned index = 0;
	if (getifaddrs(&list))
		return 0;
	for (const struct ifaddrs *i = list; i && !index; i = i->ifa_next) {
		const struct sockaddr_in6 *address = (const void *)i->ifa_addr;
		if (address && address->sin6_family == AF_INET6 &&
		    IN6_ARE_ADDR_EQUAL(&address->sin6_addr, wanted))
			index = if_nametoindex(i->ifa_name);
	}
	freeifaddrs(list);
	return index;
}

static int send_from(int fd, const char *source)
{
	struct address from;
	address_of_ip(&from, source, 0);
	int err;
	if (from.sa.sa_family == AF_INET6) {
		unsigned index = from.v6.sin6_scope_id = interface_of(&from.v6.sin6_addr);
		err = setsockopt(fd, IPPROTO_IPV6, IPV6_MULTICAST_IF, &index, sizeof(index));
	} else {
		err = setsockopt(fd, IPPROTO_IP, IP_MULTICAST_IF, &from.v4.sin_addr,
				 sizeof(from.v4.sin_addr));
	}
	return err ? err : bind(fd, &from.sa, address_size(&from));
}

int datagram_open(const struct address *destination, const char *source, int multicast_ttl,
		  struct why *why)
{
	bool v6 = destination->sa.sa_family == AF_INET6;
	int fd = socket(destination->sa.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return why_set(why, -errno, "cannot make a UDP socket: %s", strerror(errno));
	setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){ SEND_BUFFER_BYTES }, sizeof(int));
	setsockopt(fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_MULTICAST_HOPS : IP_MULTICAST_TTL,
		   &multicast_ttl, sizeof(multicast_ttl));
	if (!source || !send_from(fd, source))
		return fd;
	int err = errno;
	close(fd);
	return why_set(why, -err, "cannot send from %s: %s", source, strerror(err));
}

static int join(int fd, const struct address *group, const struct address *interface)
{
	if (group->sa.sa_family == AF_INET) {
		struct ip_mreq request = { group->v4.sin_addr, interface->v4.sin_addr };
		return setsockopt(fd, IPPROTO_IP, IP_ADD_MEMBERSHIP, &request, sizeof(request));
	}
	struct ipv6_mreq request = { group->v6.sin6_addr, interface_of(&interface->v6.sin6_addr) };
	return setsockopt(fd, IPPROTO_IPV6, IPV6_JOIN_GROUP, &request, sizeof(request));
}

int datagram_listen(const struct address *address, const char *interface, struct why *why)
{
	struct address local = { 0 };
	char text[ADDRESS_TEXT_SIZE];
	if (interface)
		address_of_ip(&local, interface, 0);
	if (interface && local.sa.sa_family != address->sa.sa_family)
		return why_set(why, -EINVAL, "%s is not an IP address of the same version as %s",
			       interface, address_format(address, text));
	bool group = datagram_is_multicast(address);
	int fd = socket(address->sa.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd >= 0 && !setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ group }, sizeof(int)) &&
	    !setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){ RECEIVE_BUFFER_BYTES }, sizeof(int)) &&
	    !bind(fd, &address->sa, address_size(address)) &&
	    (!group || !join(fd, address, &local)))
		return fd;
	int err = errno;
	if (fd >= 0)
		close(fd);
	return why_set(why, -err, "cannot listen on %s: %s", address_format(address, text),
		       strerror(err));
}
