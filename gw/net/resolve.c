/*
 * Name lookups. getaddrinfo() honours the whole of the system's set-up but cannot be interrupted,
 * so each runs in a detached thread that shares nothing with the loop but a socket pair.
 */
#include "gw/net/resolve.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/thread.h"
#include "gw/net/timer.h"

struct resolve {
	struct event *ready;
	resolve_fn *done;
	void *user;
};

struct question {
	struct endpoint endpoint;
	int fd;
};

struct answer {
	struct address_list list;
	struct why why;
};

int resolve_now(struct address_list *out, const struct endpoint *endpoint, struct why *why)
{
	*out = (struct address_list){ 0 };
	if (address_of_endpoint(&out->items[0], endpoint)) {
		out->count = 1;
		return 0;
	}

	char port[8];
	snprintf(port, sizeof(port), "%u", endpoint->port);
	struct addrinfo hints = { .ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV };
	struct addrinfo *found;
	int err = getaddrinfo(endpoint->host, port, &hints, &found);
	if (err)
		return why_set(why, -EHOSTUNREACH, "cannot resolve %.150s: %s", endpoint->host,
			       gai_strerror(err));
	for (struct addrinfo *a = found; a && out->count < ARRAY_SIZE(out->items); a = a->ai_next)
		memcpy(&out->items[out->count++], a->ai_addr,
		       MIN(a->ai_addrlen, sizeof(struct address)));
	freeaddrinfo(found);
	return 0;
}

static void *look_up(void *arg)
{
	struct question *question = arg;
	struct answer answer = { 0 };
	resolve_now(&answer.list, &question->endpoint, &answer.why);
	/* This fails if the lookup was cancelled, and then nobody wants to know. */
	(void)send(question->fd, &answer, sizeof(answer), MSG_NOSIGNAL);
	close(question->fd);
	free(question);
	return NULL;
}

static void on_ready(int fd, short what, void *arg)
{
	struct resolve resolve = *(struct resolve *)arg;
	struct answer answer;
	if (recv(fd, &answer, sizeof(answer), 0) != sizeof(answer))
		answer = (struct answer){ .why.text = "the name lookup gave no answer" };
	resolve_cancel(arg);
	resolve.done(resolve.user, &answer.list, answer.why.text);
}

struct resolve *resolve_start(struct event_base *base, const struct endpoint *endpoint,
			      resolve_fn *done, void *user)
{
	int pair[2];
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, pair))
		return NULL;
	struct question *question = xmalloc(sizeof(*question));
	*question = (struct question){ *endpoint, pair[1] };
	pthread_t thread;
	int err = thread_start(&thread, look_up, question);
	if (err) {
		free(question);
		close(pair[0]);
		close(pair[1]);
		errno = -err;
		return NULL;
	}
	pthread_detach(thread);

	struct resolve *resolve = xmalloc(sizeof(*resolve));
	*resolve = (struct resolve){ .done = done, .user = user };
	resolve->ready = xevent_new(base, pair[0], EV_READ, on_ready, resolve);
	event_add(resolve->ready, NULL);
	return resolve;
}

void resolve_cancel(struct resolve *resolve)
{
	if (!resolve)
		return;
	int fd = event_get_fd(resolve->ready);
	event_free(resolve->ready);
	close(fd);
	free(resolve);
}
