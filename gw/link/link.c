/* Runs a driver for each configured link. */
#include "gw/link/link.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "gw/link/smpp/driver.h"

/* CBCs have no row: they take broadcasts, not messages. */
static const struct link_driver *const drivers[] = {
	[LINK_TYPE_SMPP] = &smpp_link_driver,
};

struct links {
	size_t count;
	struct link *items[]; /* in the order of config->links; NULL where there is no driver */
};

static int links_start(struct gateway *gateway, struct why *why)
{
	const struct config *config = gateway->config;
	struct links *links = xcalloc(1, sizeof(*links) + config->link_count * sizeof(void *));
	links->count = config->link_count;
	gateway->links = links;
	for (size_t i = 0; i < links->count; i++) {
		const struct link_conf *conf = &config->links[i];
		if (conf->type >= ARRAY_SIZE(drivers) || !drivers[conf->type])
			continue;
		struct why cause;
		int err = drivers[conf->type]->start(&links->items[i],
						     core_trunk(gateway->core, conf), &cause);
		if (err)
			return why_set(why, err, "link \"%s\": %s", conf->name, cause.text);
	}
	return 0;
}

/* The next running link from *index on, or NULL. */
static struct link *next_link(const struct gateway *gateway, size_t *index)
{
	while (gateway->links && *index < gateway->links->count) {
		struct link *link = gateway->links->items[(*index)++];
		if (link)
			return link;
	}
	return NULL;
}

static void links_drain(struct gateway *gateway)
{
	struct link *link;
	for (size_t i = 0; (link = next_link(gateway, &i));)
		link->driver->drain(link);
}

static bool links_drained(const struct gateway *gateway)
{
	const struct link *link;
	for (size_t i = 0; (link = next_link(gateway, &i));)
		if (!link->driver->drained(link))
			return false;
	return true;
}

static void links_stop(struct gateway *gateway)
{
	struct link *link;
	for (size_t i = 0; (link = next_link(gateway, &i));)
		link->driver->stop(link);
}

static void links_free(struct gateway *gateway)
{
	struct link *link;
	for (size_t i = 0; (link = next_link(gateway, &i));)
		link->driver->free(link);
	free(gateway->links);
	gateway->links = NULL;
}

const struct module links_module = {
	.start = links_start,
	.drain = links_drain,
	.drained = links_drained,
	.stop = links_stop,
	.free = links_free,
};

struct link_health links_health(const struct gateway *gateway, const struct link_conf *conf)
{
	const struct link *link = gateway->links->items[conf - gateway->config->links];
	return link->driver->health(link);
}
