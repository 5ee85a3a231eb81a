/* An event loop and loopback sockets, for tests that play the peer themselves. */
#pragma once

#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <unistd.h>

#include "base/clock.h"
#include "gw/net/address.h"
#include "tests/unit/unit.h"

static struct event_base *base;

static inline int loop_setup(void **state)
{
	signal(SIGPIPE, SIG_IGN); /* as the program does */
	base = event_base_new();
	return !base;
}

static inline int loop_teardown(void **state)
{
	event_base_free(base);
	return 0;
}

static inline void run_once(void)
{
	event_base_loop(base, EVLOOP_NONBLOCK);
	usleep(50);
}

#define run_until(condition)                                                                       \
	do {                                                                                       \
		for (int64_t end_ = clock_steady_ms() + 10000; !(condition); run_once())           \
			if (clock_steady_ms() > end_)                                              \
				fail_msg("waited in vain for %s", #condition);                     \
	} while (0)

/* For showing that something does not happen. */
static inline void run_for(int ms)
{
	int64_t end_ms = clock_steady_ms() + ms;
	run_until(clock_steady_ms() > end_ms);
}

static inline int connect_to(const struct address *address)
{
	int fd = socket(address->sa.sa_family, SOCK_STREAM, 0), on = 1;
	assert_int_equal(connect(fd, &address->sa, address_size(address)), 0);
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	fcntl(fd, F_SETFL, O_NONBLOCK);
	return fd;
}

/* Sends what the socket takes now. True once nothing is left. */
static inline bool send_some(int fd, struct bytes *left)
{
	ssize_t len = send(fd, left->ptr, left->len, MSG_NOSIGNAL);
	if (len > 0)
		*left = bytes_of(left->ptr + len, left->len - (size_t)len);
	return !left->len;
}

static inline void send_all(int fd, struct bytes data)
{
	run_until(send_some(fd, &data));
}

/* Appends what has come. True at an orderly end; a reset fails the test. */
static inline bool receive_some(int fd, struct buf *out)
{
	ssize_t len;
	while ((len = recv(fd, buf_reserve(out, 65536), 65536, 0)) > 0)
		out->len += (size_t)len;
	assert_true(len == 0 || errno == EAGAIN);
	return len == 0;
}
