/* A link as a whole: its binds, its listener, its pauses and its health. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/gates.h"
#include "gw/link/uplink/private.h"
#include "gw/net/timer.h"

/* Places beyond `connections`, so that a dead connection does not shut out its successor. */
#define SPARE_PLACES 4

static struct uplink *uplink_of(const struct link *link)
{
	return CONTAINER_OF(link, struct uplink, link);
}

struct status_text decimal_status(uint32_t code, const char *name)
{
	struct status_text out;
	snprintf(out.text, sizeof(out.text), "%u (%s)", code, name);
	return out;
}

static void on_pause_over(evutil_socket_t fd, short what, void *user)
{
	struct uplink *uplink = user;
	uplink->throttled = false;
	for (size_t i = 0; i < uplink->dialled_count; i++)
		submit_resume(&uplink->binds[i]);
}

void uplink_throttle(struct uplink *uplink, uint32_t status)
{
	if (uplink->throttled)
		return;
	long pause_ms = uplink->link.conf->throttle_pause_ms;
	log_info("link %s: pausing for %ld ms after %s", uplink->link.conf->name, pause_ms,
		 uplink->protocol->status_text(status).text);
	uplink->throttled = true;
	timer_start(uplink->throttle_timer, pause_ms);
}

/* A free place, or else the one whose peer has gone longest without a login. */
static struct bind *free_place(struct uplink *uplink)
{
	struct bind *silent = NULL;
	for (size_t i = uplink->dialled_count; i < uplink->bind_count; i++) {
		struct bind *bind = &uplink->binds[i];
		if (bind->state == BIND_DOWN)
			return bind;
		bool stranger = bind->state == BIND_GREETING || bind->state == BIND_CLOSING;
		if (stranger && (!silent || bind->state_ms < silent->state_ms))
			silent = bind;
	}
	if (silent)
		bind_drop(silent, "the peer did not log in");
	return silent;
}

static void on_accepted(void *user, struct transport transport)
{
	struct uplink *uplink = user;
	struct bind *bind = free_place(uplink);
	if (bind) {
		bind_accept(bind, transport);
		return;
	}
	char name[ADDRESS_TEXT_SIZE];
	log_warn("link %s: refused %s: too many connections", uplink->link.conf->name,
		 address_format(&transport.peer, name));
	transport_close(&transport);
}

/* A link with `tls` takes no plain text here either. */
static int open_door(struct uplink *uplink, struct why *why)
{
	const struct link_conf *conf = uplink->link.conf;
	struct tls_options tls = { conf->tls_cert, conf->tls_key,
				   conf->tls_verify ? conf->tls_ca : NULL, NULL, false };
	struct door_policy policy = { 0 };
	if (conf->tls && !conf->tls_cert)
		return why_set(why, -EINVAL, "to listen on %s with `tls`, it needs a tls_cert",
			       link_listen_address(conf));
	int err = conf->tls ? tls_server_new(&policy.tls, &tls, why) : 0;
	if (!err)
		door_open(uplink->door, &policy, on_accepted, uplink);
	return err;
}

void uplink_reload(struct link *link)
{
	struct why why;
	if (uplink_of(link)->door && open_door(uplink_of(link), &why))
		log_error("link %s keeps its old certificate: %s", link->conf->name, why.text);
}

static void add_binds(struct uplink *uplink)
{
	static const unsigned modes[][2] = {
		[LINK_BIND_TRANSCEIVER] = { BIND_SENDS | BIND_RECEIVES },
		[LINK_BIND_SPLIT] = { BIND_SENDS, BIND_RECEIVES },
		[LINK_BIND_TRANSMITTER] = { BIND_SENDS },
		[LINK_BIND_RECEIVER] = { BIND_RECEIVES },
	};
	const struct link_conf *conf = uplink->link.conf;
	size_t connections = (size_t)MAX(conf->connections, 1);
	size_t kinds = modes[conf->bind][1] ? 2 : 1;
	if (conf->address || uplink->link.suggested_address)
		uplink->dialled_count = connections * kinds;
	uplink->bind_count = uplink->dialled_count +
			     (link_listen_address(conf) ? connections + SPARE_PLACES : 0);
	uplink->binds = xcalloc(uplink->bind_count + 1, sizeof(*uplink->binds));
	for (size_t i = 0; i < uplink->bind_count; i++) {
		bool accepted = i >= uplink->dialled_count;
		bind_init(&uplink->binds[i], uplink,
			  accepted ? BIND_RECEIVES : modes[conf->bind][i % kinds], accepted);
	}
}

static void close_door(struct uplink *uplink)
{
	uplink->stopping = true;
	door_free(uplink->door);
	uplink->door = NULL;
}

void uplink_drain(struct link *link)
{
	struct uplink *uplink = uplink_of(link);
	close_door(uplink);
	for (size_t i = 0; i < uplink->bind_count; i++)
		bind_retire(&uplink->binds[i], "the link is closing");
}

bool uplink_drained(const struct link *link)
{
	const struct uplink *uplink = uplink_of(link);
	for (size_t i = 0; i < uplink->bind_count; i++)
		if (uplink->binds[i].state != BIND_DOWN)
			return false;
	return true;
}

void uplink_stop(struct link *link)
{
	struct uplink *uplink = uplink_of(link);
	close_door(uplink);
	for (size_t i = 0; i < uplink->bind_count; i++)
		bind_drop(&uplink->binds[i], "the link is closing");
}

void uplink_free(struct link *link)
{
	struct uplink *uplink = uplink_of(link);
	uplink_stop(link);
	for (size_t i = 0; i < uplink->bind_count; i++)
		bind_free(&uplink->binds[i]);
	event_free(uplink->throttle_timer);
	if (uplink->protocol->free)
		uplink->protocol->free(uplink);
	buf_free(&uplink->scratch);
	free(uplink->binds);
	free(uplink);
}

void uplink_pause(struct link *link)
{
	struct uplink *uplink = uplink_of(link);
	for (size_t i = 0; i < uplink->dialled_count; i++)
		submit_update(&uplink->binds[i]);
}

int uplink_start(struct link **out, const struct link *seed, const struct uplink_protocol *protocol,
		 struct why *why)
{
	struct uplink *uplink = xcalloc(1, MAX(protocol->uplink_size, sizeof(*uplink)));
	uplink->link = *seed;
	uplink->protocol = protocol;
	uplink->base = seed->gateway->base;
	uplink->throttle_timer = timer_new(uplink->base, on_pause_over, uplink);
	add_binds(uplink);
	if (link_listen_address(seed->conf)) {
		int err =
			door_new(&uplink->door, uplink->base, gates_firewall(seed->gateway->gates),
				 link_listen_address(seed->conf), why);
		if (!err)
			err = open_door(uplink, why);
		if (err) {
			uplink_free(&uplink->link);
			return err;
		}
	}
	for (size_t i = 0; i < uplink->dialled_count; i++)
		bind_dial(&uplink->binds[i]);
	*out = &uplink->link;
	return 0;
}

bool uplink_is_up(const struct uplink *uplink)
{
	bool sends = uplink->binds[0].modes & BIND_SENDS;
	for (size_t i = 0; i < uplink->bind_count; i++) {
		const struct bind *bind = &uplink->binds[i];
		if ((bind->state == BIND_UP || bind->renewing) &&
		    (!sends || (bind->modes & BIND_SENDS)))
			return true;
	}
	return false;
}

struct link_health uplink_health(const struct link *link)
{
	const struct uplink *uplink = uplink_of(link);
	struct link_health health = { .up = uplink_is_up(uplink), .reason = "" };
	for (size_t i = 0; i < uplink->bind_count; i++) {
		const struct bind *bind = &uplink->binds[i];
		if (bind->window)
			health.in_flight += window_count(bind->window);
		if (bind->state == BIND_UP || bind->renewing)
			health.connections++;
		else if (!*health.reason && (!bind->accepted || !health.up))
			health.reason = bind->reason.text;
	}
	if (health.up || *health.reason)
		return health;
	if (uplink->dialled_count)
		health.reason = "connecting";
	else if (uplink->bind_count)
		health.reason = "waiting for the peer to connect, as with outbind";
	else
		health.reason = "no GNS has named its address yet";
	return health;
}
