/* Letting connections in: PROXY header, address lists, the cap on pending ones, TLS. */
#include "gw/net/door.h"

#include <errno.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/buf.h"
#include "base/clock.h"
#include "base/log.h"
#include "gw/net/listener.h"
#include "gw/net/proxy_header.h"
#include "gw/net/timer.h"

enum {
	TIMEOUT_MS = 10000,
	MAX_PENDING = 1024,
	MAX_PENDING_PER_ADDRESS = 256
};

TAILQ_HEAD(pass_list, pass);

struct pass {
	TAILQ_ENTRY(pass) entry;
	struct door *door; /* NULL once that has gone, or has evicted it */
	struct firewall *firewall;
	struct address peer;
	struct peer_key key;
	bool pending;
	bool named; /* peer is the client, and not a balancer that has yet to name one */
	void (*evict)(void *holder, const char *reason);
	void *holder;
};

/* A connection on its way in. */
struct arrival {
	struct door *door;
	struct transport transport;
	struct event *ready;
	int64_t deadline_ms;
	struct buf header;
};

struct door {
	struct event_base *base;
	struct firewall *firewall;
	struct listener *listener;
	struct door_policy policy;
	door_fn *entered;
	void *user;
	struct pass_list pending; /* the oldest first */
	unsigned pending_count;
	struct pass_list logged_in;
};

static void note_refusal(struct door *door, const struct address *peer, enum firewall_reason reason,
			 const char *cause)
{
	char here[ADDRESS_TEXT_SIZE], there[ADDRESS_TEXT_SIZE];
	firewall_count(door->firewall, reason);
	log_warn("%s: connection to %s refused: %s", address_format(peer, there),
		 address_format(door_address(door), here), cause);
}

static void unlist(struct pass *pass)
{
	struct door *door = pass->door;
	if (!door)
		return;
	TAILQ_REMOVE(pass->pending ? &door->pending : &door->logged_in, pass, entry);
	door->pending_count -= pass->pending;
	pass->door = NULL;
}

/* This frees the pass of an arrival. */
static void evict(struct pass *pass, enum firewall_reason reason, const char *cause)
{
	note_refusal(pass->door, &pass->peer, reason, cause);
	unlist(pass);
	if (pass->evict)
		pass->evict(pass->holder, cause);
}

static bool is_same_peer(const struct pass *a, const struct pass *b)
{
	return a->named && a->key.bits == b->key.bits && a->key.v6 == b->key.v6;
}

/* The oldest goes, so that silent connections cannot keep out one that logs in promptly. */
static void make_room(struct door *door, const struct pass *newcomer)
{
	if (door->pending_count <=
	    MIN(door->policy.max_pending, door->policy.max_pending_per_address))
		return;
	struct pass *pass, *victim = NULL;
	unsigned count = 1;
	TAILQ_FOREACH(pass, &door->pending, entry) {
		if (pass != newcomer && newcomer->named && is_same_peer(pass, newcomer)) {
			victim = victim ? victim : pass;
			count++;
		}
	}
	if (count <= door->policy.max_pending_per_address) {
		victim = TAILQ_FIRST(&door->pending);
		if (door->pending_count <= door->policy.max_pending || victim == newcomer)
			return;
	}
	if (victim)
		evict(victim, FIREWALL_TOO_MANY_PENDING, "too many connections have not logged in");
}

static void arrival_free(struct arrival *arrival)
{
	if (arrival->ready)
		event_free(arrival->ready);
	buf_free(&arrival->header);
	free(arrival);
}

static void abort_arrival(void *holder, const char *reason)
{
	struct arrival *arrival = holder;
	struct transport transport = arrival->transport;
	arrival_free(arrival);
	transport_close(&transport);
}

static void refuse(struct arrival *arrival, enum firewall_reason reason, const char *cause)
{
	note_refusal(arrival->door, &arrival->transport.peer, reason, cause);
	abort_arrival(arrival, cause);
}

static void wait_for(struct arrival *arrival, int what, event_callback_fn step)
{
	int64_t left_ms = MAX(arrival->deadline_ms - clock_steady_ms(), 0);
	struct timeval left = { left_ms / 1000, left_ms % 1000 * 1000 };
	if (arrival->ready)
		event_free(arrival->ready);
	arrival->ready =
		xevent_new(arrival->door->base, arrival->transport.fd, (short)what, step, arrival);
	event_add(arrival->ready, &left);
}

static bool is_late(const struct arrival *arrival, short what)
{
	return what & EV_TIMEOUT || clock_steady_ms() > arrival->deadline_ms;
}

static void hand_on(struct arrival *arrival)
{
	struct door *door = arrival->door;
	struct transport transport = arrival->transport;
	arrival_free(arrival);
	pass_set_holder(transport.pass, NULL, NULL);
	door->entered(door->user, transport);
}

static void on_handshake(int fd, short what, void *arg)
{
	struct arrival *arrival = arg;
	struct why why = { "the TLS handshake was not finished in time" };
	int wanted =
		is_late(arrival, what) ? -ETIMEDOUT : tls_handshake(arrival->transport.tls, &why);
	if (wanted < 0)
		refuse(arrival, FIREWALL_TLS_HANDSHAKE, why.text);
	else if (wanted)
		wait_for(arrival, wanted, on_handshake);
	else
		hand_on(arrival);
}

/* A health check connects and leaves without a word, which is no refusal. */
static bool has_left_silently(int fd)
{
	char first;
	ssize_t len = recv(fd, &first, 1, MSG_PEEK);
	return !len || (len < 0 && errno != EAGAIN && errno != EINTR);
}

static void on_hello(int fd, short what, void *arrival)
{
	if (has_left_silently(fd))
		abort_arrival(arrival, NULL);
	else
		on_handshake(fd, what, arrival);
}

static void admit(struct arrival *arrival)
{
	struct door *door = arrival->door;
	struct transport *transport = &arrival->transport;
	if (!firewall_permits(&door->policy.allow, &door->policy.deny, &transport->peer)) {
		refuse(arrival, FIREWALL_LISTENER_ADDRESS, "the address is not allowed");
		return;
	}
	transport->pass->peer = transport->peer;
	transport->pass->key = peer_key_of(&transport->peer);
	transport->pass->named = true;
	make_room(door, transport->pass);
	if (!door->policy.tls) {
		hand_on(arrival);
		return;
	}
	transport->tls = tls_session(door->policy.tls, transport->fd, NULL);
	wait_for(arrival, EV_READ, on_hello);
}

/* It peeks, and then takes only the header's bytes: what follows belongs to TLS or the protocol. */
static int read_header(struct arrival *arrival)
{
	struct buf *header = &arrival->header;
	size_t room = PROXY_HEADER_MAX - header->len;
	uint8_t *rest = buf_reserve(header, room);
	ssize_t got = recv(arrival->transport.fd, rest, room, MSG_PEEK);
	if (got <= 0)
		return got < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : -EBADMSG;
	int len = proxy_header_decode(&arrival->transport.peer,
				      bytes_of(header->ptr, header->len + (size_t)got));
	size_t take = len > 0 ? (size_t)len - header->len : (size_t)got;
	if (recv(arrival->transport.fd, rest, take, 0) != (ssize_t)take)
		return -EBADMSG;
	header->len += take;
	return len;
}

static void on_header(int fd, short what, void *arg)
{
	struct arrival *arrival = arg;
	if (!arrival->header.len && has_left_silently(fd)) {
		abort_arrival(arrival, NULL);
		return;
	}
	int len = is_late(arrival, what) ? -ETIMEDOUT : read_header(arrival);
	if (len < 0)
		refuse(arrival, FIREWALL_PROXY_HEADER,
		       "it is in proxy_from, and sent no valid PROXY header");
	else if (len)
		admit(arrival);
	else
		wait_for(arrival, EV_READ, on_header);
}

static void on_accepted(void *user, int fd, const struct address *peer)
{
	struct door *door = user;
	if (!door->entered) {
		close(fd);
		return;
	}
	struct arrival *arrival = xmalloc(sizeof(*arrival));
	struct pass *pass = xmalloc(sizeof(*pass));
	*arrival = (struct arrival){
		.door = door,
		.transport = { .fd = fd, .peer = *peer, .pass = pass },
		.deadline_ms = clock_steady_ms() + door->policy.timeout_ms,
	};
	*pass = (struct pass){
		.door = door,
		.firewall = door->firewall,
		.peer = *peer,
		.pending = true,
		.evict = abort_arrival,
		.holder = arrival,
	};
	TAILQ_INSERT_TAIL(&door->pending, pass, entry);
	door->pending_count++;

	const struct ip_list *balancers = &door->policy.proxy_from;
	if (!balancers->count || !ip_list_allows(balancers, &peer->sa)) {
		admit(arrival);
		return;
	}
	make_room(door, pass);
	wait_for(arrival, EV_READ, on_header);
}

int door_new(struct door **out, struct event_base *base, struct firewall *firewall,
	     const char *address, struct why *why)
{
	struct door *door = xmalloc(sizeof(*door));
	*door = (struct door){ .base = base, .firewall = firewall };
	TAILQ_INIT(&door->pending);
	TAILQ_INIT(&door->logged_in);
	int err = listener_new(&door->listener, base, address, on_accepted, door, why);
	if (err) {
		free(door);
		return err;
	}
	*out = door;
	return 0;
}

static struct ip_list copy_list(struct ip_list list)
{
	list.items = list.count ? xmemdup(list.items, list.count * sizeof(*list.items)) : NULL;
	return list;
}

static void release_policy(struct door_policy *policy)
{
	tls_free(policy->tls);
	free(policy->allow.items);
	free(policy->deny.items);
	free(policy->proxy_from.items);
}

static void evict_if(struct door *door, struct pass_list *list, const char *for_all)
{
	for (struct pass *pass = TAILQ_FIRST(list), *next; pass; pass = next) {
		next = TAILQ_NEXT(pass, entry);
		if (!pass->named)
			continue;
		if (for_all)
			evict(pass, FIREWALL_TLS_HANDSHAKE, for_all);
		else if (!firewall_permits(&door->policy.allow, &door->policy.deny, &pass->peer))
			evict(pass, FIREWALL_LISTENER_ADDRESS, "the address is no longer allowed");
	}
}

void door_open(struct door *door, const struct door_policy *policy, door_fn *entered, void *user)
{
	const char *for_all = policy->tls && !door->policy.tls ? "TLS is now required" : NULL;
	release_policy(&door->policy);
	door->policy = (struct door_policy){
		.tls = policy->tls,
		.allow = copy_list(policy->allow),
		.deny = copy_list(policy->deny),
		.proxy_from = copy_list(policy->proxy_from),
		.timeout_ms = policy->timeout_ms ? policy->timeout_ms : TIMEOUT_MS,
		.max_pending = policy->max_pending ? policy->max_pending : MAX_PENDING,
		.max_pending_per_address = policy->max_pending_per_address
						   ? policy->max_pending_per_address
						   : MAX_PENDING_PER_ADDRESS,
	};
	door->entered = entered;
	door->user = user;
	evict_if(door, &door->pending, for_all);
	evict_if(door, &door->logged_in, for_all);
}

static void let_go(struct pass_list *list)
{
	for (struct pass *pass = TAILQ_FIRST(list), *next; pass; pass = next) {
		next = TAILQ_NEXT(pass, entry);
		unlist(pass);
		if (pass->evict == abort_arrival)
			abort_arrival(pass->holder, NULL);
	}
}

void door_free(struct door *door)
{
	if (!door)
		return;
	let_go(&door->pending);
	let_go(&door->logged_in);
	listener_free(door->listener);
	release_policy(&door->policy);
	free(door);
}

const struct address *door_address(const struct door *door)
{
	return listener_address(door->listener);
}

void pass_set_holder(struct pass *pass, void (*on_evict)(void *holder, const char *reason),
		     void *holder)
{
	if (!pass)
		return;
	pass->evict = on_evict;
	pass->holder = holder;
}

int pass_login_delay_ms(const struct pass *pass, struct bytes name)
{
	return pass ? firewall_login_delay_ms(pass->firewall, &pass->peer, name, clock_steady_ms())
		    : 0;
}

void pass_note_login(struct pass *pass, struct bytes name, enum login_outcome outcome)
{
	if (!pass)
		return;
	firewall_note_login(pass->firewall, &pass->peer, name, outcome, clock_steady_ms());
	struct door *door = pass->door;
	if (outcome != LOGIN_OUTCOME_OK || !door || !pass->pending)
		return;
	unlist(pass);
	pass->door = door;
	pass->pending = false;
	TAILQ_INSERT_TAIL(&door->logged_in, pass, entry);
}

void pass_free(struct pass *pass)
{
	if (!pass)
		return;
	unlist(pass);
	free(pass);
}
