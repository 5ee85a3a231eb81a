/* The link's UDP socket. */
#include <errno.h>
#include <unistd.h>

#include "gw/capture.h"
#include "gw/link/sip/wire_private.h"
#include "gw/net/timer.h"

enum {
	DATAGRAM_MAX = 65536,
	READS_PER_TURN = 256,
	BUFFER_BYTES = 4 << 20,
};

static void tap(const struct sip_wire *wire, const struct address *peer, bool sent,
		struct bytes message)
{
	if (!tap_get())
		return;
	struct tap_flow flow = {
		.kind = PEER_LINK,
		.protocol = CAPTURE_SIP_UDP,
		.name = (char *)wire->sip->link.trunk->name,
		.ours = wire->local,
		.theirs = *peer,
	};
	tap_get()(&flow, sent, message);
}

/* ICMP tells at once what a time-out would tell in half a minute (RFC 3261, 18.4). */
static void read_errors(struct sip_wire *wire)
{
	struct address to = { 0 };
	struct msghdr header = { .msg_name = &to, .msg_namelen = sizeof(to) };
	bool refused = false;
	for (int i = 0; i < READS_PER_TURN && recvmsg(wire->udp_fd, &header, MSG_ERRQUEUE) >= 0;
	     i++) {
		address_unmap(&to);
		refused |= sip_same_host(&to, &wire->core) &&
			   address_port(&to) == address_port(&wire->core);
		header.msg_namelen = sizeof(to);
	}
	if (refused && wire->ready && !sip_is_reliable(wire->sip))
		sip_wire_fail(wire, "the core's address or UDP port cannot be reached");
}

static void on_readable(evutil_socket_t fd, short what, void *user)
{
	static uint8_t datagram[DATAGRAM_MAX];
	struct sip_wire *wire = user;
	for (int i = 0; i < READS_PER_TURN; i++) {
		struct sip_source source = { 0 };
		socklen_t size = sizeof(source.address);
		ssize_t len =
			recvfrom(fd, datagram, sizeof(datagram), 0, &source.address.sa, &size);
		if (len < 0) {
			if (errno != EAGAIN || !i)
				read_errors(wire);
			return;
		}
		address_unmap(&source.address);
		struct bytes data = bytes_of(datagram, (size_t)len);
		tap(wire, &source.address, false, data);
		wire->ops->input(wire->sip, data, &source, 0);
	}
}

int sip_udp_open(struct sip_wire *wire, struct why *why)
{
	int family = wire->local.sa.sa_family, on = 1, bytes = BUFFER_BYTES;
	int fd = wire->udp_fd = socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0 || bind(fd, &wire->local.sa, address_size(&wire->local)))
		return why_set(why, -errno, "cannot listen on UDP %s: %s",
			       wire->sip->link.conf->local_address, strerror(errno));
	setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof(bytes));
	setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &bytes, sizeof(bytes));
	setsockopt(fd, IPPROTO_IP, IP_RECVERR, &on, sizeof(on));
	if (family == AF_INET6)
		setsockopt(fd, IPPROTO_IPV6, IPV6_RECVERR, &on, sizeof(on));
	wire->udp_event = xevent_new(wire->sip->link.gateway->base, fd, EV_READ | EV_PERSIST,
				     on_readable, wire);
	event_add(wire->udp_event, NULL);
	return 0;
}

void sip_udp_close(struct sip_wire *wire)
{
	if (wire->udp_event)
		event_free(wire->udp_event);
	if (wire->udp_fd >= 0)
		close(wire->udp_fd);
}

/* A failure may be that of an earlier datagram. A second one is a loss like any other. */
void sip_udp_send(struct sip_wire *wire, const struct address *to, struct bytes message)
{
	tap(wire, to, true, message);
	for (int tries = 2; tries; tries--)
		if (sendto(wire->udp_fd, message.ptr, message.len, 0, &to->sa, address_size(to)) >=
		    0)
			return;
}
