/* The life of a `flute` link. */
#include "gw/link/flute/driver.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "gw/link/flute/private.h"

static struct flute_link *flute_of(const struct link *link)
{
	return CONTAINER_OF(link, struct flute_link, link);
}

static void follow_pause(struct link *link)
{
	struct flute_link *flute = flute_of(link);
	consumer_detach(&flute->consumer);
	if (link->paused || flute->leaving)
		return;
	outlet_attach(&link->trunk->outlet, &flute->consumer);
	sender_wake(flute);
}

static int start(struct link **out, const struct link *seed, struct why *why)
{
	struct flute_link *flute = xcalloc(1, sizeof(*flute));
	flute->link = *seed;
	flute->stats = channels_link_stats(seed->gateway->channels, seed->conf->name);
	sender_start(flute);
	carousel_start(flute);
	follow_pause(&flute->link);
	*out = &flute->link;
	return 0;
}

/* No peer is owed anything, so draining is stopping. */
static void stop(struct link *link)
{
	struct flute_link *flute = flute_of(link);
	flute->leaving = true;
	consumer_detach(&flute->consumer);
	carousel_stop(flute);
	sender_stop(flute);
}

static bool drained(const struct link *link)
{
	return true;
}

static void release(struct link *link)
{
	struct flute_link *flute = flute_of(link);
	stop(link);
	event_free(flute->poll_timer);
	event_free(flute->send_timer);
	buf_free(&flute->fdt);
	free(flute);
}

static void reload(struct link *link)
{
	if (!flute_of(link)->leaving)
		sender_reopen(flute_of(link));
}

static struct link_health health(const struct link *link)
{
	const struct flute_link *flute = flute_of(link);
	bool up = !*flute->fault.text;
	return (struct link_health){
		.up = up,
		.reason = flute->fault.text,
		.connections = up,
		.in_flight = flute->file_count,
	};
}

const struct link_driver flute_link_driver = {
	.start = start,
	.drain = stop,
	.drained = drained,
	.stop = stop,
	.free = release,
	.pause = follow_pause,
	.reload = reload,
	.health = health,
	.one_node = true,
};
