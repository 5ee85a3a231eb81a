/* A listening TCP socket. */
#include "gw/net/listener.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/log.h"
#include "gw/net/resolve.h"
#include "gw/net/timer.h"

enum {
	BACKLOG = 65535, /* the kernel lowers it to net.core.somaxconn */
	ACCEPTS_PER_TURN = 64,
	REST_MS = 100,
};

struct listener {
	LIST_ENTRY(listener) entry;
	struct address address;
	struct event *readable;
	struct event *rest;
	listener_fn *accepted;
	void *user;
};

static struct {
	listener_neighbour_fn *has_neighbour;
	void *user;
	LIST_HEAD(, listener) all;
} process;

void listener_share_ports(listener_neighbour_fn *has_neighbour, void *user)
{
	process.has_neighbour = has_neighbour;
	process.user = user;
}

/* The waiting peer keeps the socket readable, so without a rest the loop would spin. */
static void rest(struct listener *listener, int err)
{
	char name[ADDRESS_TEXT_SIZE];
	log_warn("cannot accept connections on %s: %s%s", address_format(&listener->address, name),
		 strerror(err), err == EMFILE ? "; raise the limit (ulimit -n, LimitNOFILE)" : "");
	event_del(listener->readable);
	timer_start(listener->rest, REST_MS);
}

static void on_rested(int fd, short what, void *arg)
{
	struct listener *listener = arg;
	event_add(listener->readable, NULL);
}

static void on_readable(int fd, short what, void *arg)
{
	struct listener *listener = arg;
	for (int i = 0; i < ACCEPTS_PER_TURN; i++) {
		struct address peer = { 0 };
		socklen_t size = sizeof(peer);
		int accepted = accept4(fd, &peer.sa, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
		if (accepted < 0) {
			if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS ||
			    errno == ENOMEM)
				rest(listener, errno);
			return;
		}
		address_unmap(&peer);
		listener->accepted(listener->user, accepted, &peer);
	}
}

static bool may_share(const struct address *address)
{
	const struct listener *own;
	LIST_FOREACH(own, &process.all, entry) {
		if (address_port(&own->address) == address_port(address))
			return false;
	}
	return process.has_neighbour && process.has_neighbour(process.user);
}

/* SO_REUSEPORT comes after the first try, so that a port that is in use is noticed. */
static int bind_socket(int fd, const struct address *address)
{
	int err = bind(fd, &address->sa, address_size(address)) ? -errno : 0;
	if (process.has_neighbour)
		setsockopt(fd, SOL_SOCKET, SO_REUSEPORT, &(int){ 1 }, sizeof(int));
	if (err == -EADDRINUSE && may_share(address))
		err = bind(fd, &address->sa, address_size(address)) ? -errno : 0;
	return err;
}

static int open_socket(const struct address *address)
{
	int fd = socket(address->sa.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return -errno;
	int on = 1;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	/* Accepted sockets inherit it. */
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	int err = bind_socket(fd, address);
	if (!err && listen(fd, BACKLOG))
		err = -errno;
	if (err)
		close(fd);
	return err ? err : fd;
}

static const char *explain(int err)
{
	switch (err) {
	case EADDRINUSE:
		return "the port is in use by another program or listener";
	case EADDRNOTAVAIL:
		return "this machine has no such address";
	case EACCES:
		return "permission denied; a port below 1024 needs CAP_NET_BIND_SERVICE";
	default:
		return strerror(err);
	}
}

/* For a name such as localhost, IPv4 is what most peers will try. */
static const struct address *choose(const struct address_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->items[i].sa.sa_family == AF_INET)
			return &list->items[i];
	return &list->items[0];
}

int listener_new(struct listener **out, struct event_base *base, const char *address,
		 listener_fn *accepted, void *user, struct why *why)
{
	struct endpoint endpoint;
	struct address_list list;
	int err = endpoint_parse(&endpoint, address, why);
	if (!err)
		err = resolve_now(&list, &endpoint, why);
	if (err)
		return err;
	int fd = open_socket(choose(&list));
	if (fd < 0)
		return why_set(why, fd, "cannot listen on %s: %s", address, explain(-fd));

	struct listener *listener = xmalloc(sizeof(*listener));
	*listener = (struct listener){ .accepted = accepted, .user = user };
	address_of_socket(&listener->address, fd);
	listener->readable = xevent_new(base, fd, EV_READ | EV_PERSIST, on_readable, listener);
	listener->rest = timer_new(base, on_rested, listener);
	event_add(listener->readable, NULL);
	LIST_INSERT_HEAD(&process.all, listener, entry);
	*out = listener;
	return 0;
}

void listener_free(struct listener *listener)
{
	if (!listener)
		return;
	int fd = event_get_fd(listener->readable);
	LIST_REMOVE(listener, entry);
	event_free(listener->readable);
	event_free(listener->rest);
	close(fd);
	free(listener);
}

const struct address *listener_address(const struct listener *listener)
{
	return &listener->address;
}
