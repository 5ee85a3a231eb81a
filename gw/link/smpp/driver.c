/* An SMPP link as a whole: its binds, its outbind listener, its pause and its health. */
#include "gw/link/smpp/driver.h"

#include <stdlib.h>
#include <unistd.h>

#include <event2/event.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/link/smpp/bind.h"
#include "gw/net/listener.h"

/* Places beyond `connections`, so that a dead connection does not shut out its successor. */
#define OUTBIND_SPARE 4

static struct smpp_link *smpp_link_of(const struct link *link)
{
	return CONTAINER_OF(link, struct smpp_link, link);
}

static void on_pause_over(evutil_socket_t fd, short what, void *user)
{
	struct smpp_link *link = user;
	link->throttled = false;
	for (size_t i = 0; i < link->dialled_count; i++)
		submit_resume(&link->binds[i]);
}

void smpp_link_throttle(struct smpp_link *link, uint32_t status)
{
	if (link->throttled)
		return;
	long pause_ms = link->conf->throttle_pause_ms;
	log_info("link %s: pausing for %ld ms after %s", link->conf->name, pause_ms,
		 smpp_status_text(status).text);
	link->throttled = true;
	struct timeval pause = { pause_ms / 1000, pause_ms % 1000 * 1000 };
	event_add(link->throttle_timer, &pause);
}

/* A free place, or else the one whose peer has been silent for longest. */
static struct bind *outbind_place(struct smpp_link *link)
{
	struct bind *silent = NULL;
	for (size_t i = link->dialled_count; i < link->bind_count; i++) {
		struct bind *bind = &link->binds[i];
		if (bind->state == BIND_DOWN)
			return bind;
		if (bind->state == BIND_GREETING && (!silent || bind->state_ms < silent->state_ms))
			silent = bind;
	}
	if (silent)
		bind_drop(silent, "no outbind came");
	return silent;
}

static void on_accepted(void *user, int fd, const struct address *peer)
{
	struct smpp_link *link = user;
	struct bind *bind = outbind_place(link);
	if (bind) {
		bind_accept(bind, fd);
		return;
	}
	char name[ADDRESS_TEXT_SIZE];
	log_warn("link %s: refused %s: too many outbind connections", link->conf->name,
		 address_format(peer, name));
	close(fd);
}

static void add_binds(struct smpp_link *link)
{
	static const uint32_t commands[][2] = {
		[LINK_BIND_TRANSCEIVER] = { BIND_TRANSCEIVER },
		[LINK_BIND_SPLIT] = { BIND_TRANSMITTER, BIND_RECEIVER },
		[LINK_BIND_TRANSMITTER] = { BIND_TRANSMITTER },
		[LINK_BIND_RECEIVER] = { BIND_RECEIVER },
	};
	const struct link_conf *conf = link->conf;
	size_t connections = (size_t)conf->connections;
	size_t kinds = commands[conf->bind][1] ? 2 : 1;
	link->dialled_count = conf->address ? connections * kinds : 0;
	link->bind_count =
		link->dialled_count + (conf->outbind_address ? connections + OUTBIND_SPARE : 0);
	link->binds = xcalloc(link->bind_count, sizeof(*link->binds));
	for (size_t i = 0; i < link->bind_count; i++) {
		bool outbind = i >= link->dialled_count;
		bind_init(&link->binds[i], link,
			  outbind ? BIND_RECEIVER : commands[conf->bind][i % kinds], outbind);
	}
}

static void close_listener(struct smpp_link *link)
{
	link->stopping = true;
	listener_free(link->listener);
	link->listener = NULL;
}

static void smpp_link_drain(struct link *base)
{
	struct smpp_link *link = smpp_link_of(base);
	close_listener(link);
	for (size_t i = 0; i < link->bind_count; i++)
		bind_retire(&link->binds[i], "the gateway is stopping");
}

static bool smpp_link_drained(const struct link *base)
{
	const struct smpp_link *link = smpp_link_of(base);
	for (size_t i = 0; i < link->bind_count; i++)
		if (link->binds[i].state != BIND_DOWN)
			return false;
	return true;
}

static void smpp_link_stop(struct link *base)
{
	struct smpp_link *link = smpp_link_of(base);
	close_listener(link);
	for (size_t i = 0; i < link->bind_count; i++)
		bind_drop(&link->binds[i], "the gateway is stopping");
}

static void smpp_link_free(struct link *base)
{
	struct smpp_link *link = smpp_link_of(base);
	smpp_link_stop(base);
	for (size_t i = 0; i < link->bind_count; i++)
		bind_free(&link->binds[i]);
	event_free(link->throttle_timer);
	smpp_content_storage_free(&link->storage);
	buf_free(&link->scratch);
	free(link->binds);
	free(link);
}

static int smpp_link_start(struct link **out, struct trunk *trunk, struct why *why)
{
	struct smpp_link *link = xcalloc(1, sizeof(*link));
	link->link = (struct link){ &smpp_link_driver, trunk };
	link->conf = trunk->conf;
	link->base = trunk->core->base;
	link->since_ms = clock_wall_ms();
	link->throttle_timer = evtimer_new(link->base, on_pause_over, link);
	add_binds(link);
	if (link->conf->outbind_address) {
		int err = listener_new(&link->listener, link->base, link->conf->outbind_address,
				       on_accepted, link, why);
		if (err) {
			smpp_link_free(&link->link);
			return err;
		}
	}
	for (size_t i = 0; i < link->dialled_count; i++)
		bind_dial(&link->binds[i]);
	*out = &link->link;
	return 0;
}

bool smpp_link_is_up(const struct smpp_link *link)
{
	bool sends = link->binds[0].command_id != BIND_RECEIVER;
	for (size_t i = 0; i < link->bind_count; i++) {
		const struct bind *bind = &link->binds[i];
		if (bind->state == BIND_UP && (!sends || bind->command_id != BIND_RECEIVER))
			return true;
	}
	return false;
}

static struct link_health smpp_link_health(const struct link *base)
{
	const struct smpp_link *link = smpp_link_of(base);
	struct link_health health = { smpp_link_is_up(link), "", link->since_ms, 0, 0 };
	for (size_t i = 0; i < link->bind_count; i++) {
		const struct bind *bind = &link->binds[i];
		if (bind->window)
			health.in_flight += window_count(bind->window);
		if (bind->state == BIND_UP)
			health.connections++;
		else if (!*health.reason && (!bind->outbind || !health.up))
			health.reason = bind->reason.text;
	}
	if (!health.up && !*health.reason)
		health.reason =
			link->dialled_count ? "connecting" : "waiting for the SMSC's outbind";
	return health;
}

const struct link_driver smpp_link_driver = {
	.start = smpp_link_start,
	.drain = smpp_link_drain,
	.drained = smpp_link_drained,
	.stop = smpp_link_stop,
	.free = smpp_link_free,
	.health = smpp_link_health,
};
