/* Making a TCP connection without blocking. */
#include "gw/net/dial.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <string.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/net/resolve.h"
#include "gw/net/timer.h"

struct dial {
	struct event_base *base;
	struct event *timer;   /* ends the lookup or one attempt, and reports every failure */
	struct event *attempt; /* holds the socket being connected */
	struct resolve *resolve;
	struct address_list list;
	size_t tried;
	int64_t deadline_ms;
	struct why error; /* what to say if the timer fires with nothing left to try */
	struct endpoint endpoint;
	struct tls *tls;
	struct ssl_st *session; /* during the handshake */
	dial_transport_fn *done;
	void *user;
};

/* The caller now owns the attempt's socket, whose fd is -1 if there is none. */
static struct transport take_socket(struct dial *dial)
{
	if (!dial->attempt)
		return (struct transport){ .fd = -1 };
	struct transport transport = transport_of(event_get_fd(dial->attempt));
	transport.tls = dial->session;
	event_free(dial->attempt);
	dial->attempt = NULL;
	dial->session = NULL;
	return transport;
}

static void drop_attempt(struct dial *dial)
{
	struct transport transport = take_socket(dial);
	if (transport.fd >= 0)
		transport_close(&transport);
}

static void finish(struct dial *dial)
{
	struct transport transport = take_socket(dial);
	struct dial copy = *dial;
	const char *error = transport.fd < 0 ? copy.error.text : NULL;
	dial_cancel(dial);
	copy.done(copy.user, error ? NULL : &transport, error);
}

static void note_error(struct dial *dial, int err)
{
	char name[ADDRESS_TEXT_SIZE];
	why_set(&dial->error, 0, "cannot connect to %s: %s",
		address_format(&dial->list.items[dial->tried - 1], name), strerror(err));
}

static void fail_attempt(struct dial *dial, int err)
{
	note_error(dial, err);
	drop_attempt(dial);
	timer_start(dial->timer, 0);
}

/* Dialling a local port that is down can, by chance, be given that very port as its source. */
static bool reached_itself(int fd)
{
	struct address here, there;
	return !address_of_socket(&here, fd) && !address_of_peer(&there, fd) &&
	       !memcmp(&here.sa, &there.sa, address_size(&here));
}

static void on_handshake(int fd, short what, void *arg)
{
	struct dial *dial = arg;
	struct why cause = { "the TLS handshake was not finished in time" };
	char name[ADDRESS_TEXT_SIZE];
	int wanted = tls_handshake(dial->session, &cause);
	why_set(&dial->error, 0, "cannot connect to %s: %s",
		address_format(&dial->list.items[dial->tried - 1], name), cause.text);
	if (wanted > 0) {
		event_free(dial->attempt);
		dial->attempt = xevent_new(dial->base, fd, (short)wanted, on_handshake, dial);
		event_add(dial->attempt, NULL);
	} else if (wanted < 0) {
		/* The host has answered, and this says more than a failure at its next address. */
		dial->tried = dial->list.count;
		timer_start(dial->timer, 0);
	} else {
		finish(dial);
	}
}

static void on_connected(int fd, short what, void *arg)
{
	struct dial *dial = arg;
	int err = 0;
	socklen_t size = sizeof(err);
	getsockopt(fd, SOL_SOCKET, SO_ERROR, &err, &size);
	if (!err && reached_itself(fd))
		err = ECONNREFUSED;
	if (err) {
		fail_attempt(dial, err);
	} else if (dial->tls) {
		dial->session = tls_session(dial->tls, fd, dial->endpoint.host);
		on_handshake(fd, what, dial);
	} else {
		finish(dial);
	}
}

static void try_next(struct dial *dial)
{
	/* Each address gets its share of the time, so a silent one does not hide the rest. */
	int64_t untried = (int64_t)(dial->list.count - dial->tried);
	timer_start(dial->timer, (dial->deadline_ms - clock_steady_ms()) / untried);

	const struct address *address = &dial->list.items[dial->tried++];
	int fd = socket(address->sa.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0) {
		fail_attempt(dial, errno);
		return;
	}
	int on = 1;
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	dial->attempt = xevent_new(dial->base, fd, EV_WRITE, on_connected, dial);
	if (connect(fd, &address->sa, address_size(address)) && errno != EINPROGRESS) {
		fail_attempt(dial, errno);
		return;
	}
	note_error(dial, ETIMEDOUT);
	event_add(dial->attempt, NULL);
}

static void on_timer(int fd, short what, void *arg)
{
	struct dial *dial = arg;
	drop_attempt(dial);
	if (dial->tried < dial->list.count)
		try_next(dial);
	else
		finish(dial);
}

static void on_resolved(void *user, const struct address_list *list, const char *error)
{
	struct dial *dial = user;
	dial->resolve = NULL;
	dial->list = *list;
	why_set(&dial->error, 0, "%s", error);
	timer_start(dial->timer, 0);
}

static int begin(struct dial *dial, const char *address, int timeout_ms)
{
	int err = endpoint_parse(&dial->endpoint, address, &dial->error);
	if (err)
		return err;
	if (address_of_endpoint(&dial->list.items[0], &dial->endpoint)) {
		dial->list.count = 1;
		try_next(dial);
		return 0;
	}
	dial->resolve = resolve_start(dial->base, &dial->endpoint, on_resolved, dial);
	why_set(&dial->error, 0, "cannot resolve %.150s: %s", dial->endpoint.host,
		dial->resolve ? "no answer in time" : strerror(errno));
	timer_start(dial->timer, dial->resolve ? timeout_ms : 0);
	return 0;
}

struct dial *dial_transport(struct event_base *base, const char *address,
			    const struct tls_options *tls, int timeout_ms, dial_transport_fn *done,
			    void *user)
{
	struct dial *dial = xmalloc(sizeof(*dial));
	*dial = (struct dial){
		.base = base,
		.timer = timer_new(base, on_timer, dial),
		.deadline_ms = clock_steady_ms() + timeout_ms,
		.done = done,
		.user = user,
	};
	if ((tls && tls_client_new(&dial->tls, tls, &dial->error)) ||
	    begin(dial, address, timeout_ms))
		timer_start(dial->timer, 0);
	return dial;
}

void dial_cancel(struct dial *dial)
{
	if (!dial)
		return;
	resolve_cancel(dial->resolve);
	drop_attempt(dial);
	tls_free(dial->tls);
	event_free(dial->timer);
	free(dial);
}
