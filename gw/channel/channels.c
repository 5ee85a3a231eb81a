/* The channel module. */
#include "gw/channel/channels.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "gw/net/offload.h"

enum {
	FRAME_BYTES = 64 * 1024 /* for what surrounds the file in its request */
};

struct link_counters {
	LIST_ENTRY(link_counters) entry;
	char name[CONFIG_NAME_MAX + 1];
	struct flute_stats stats;
};

struct channels {
	struct event_base *base;
	struct channel_stats stats;
	LIST_HEAD(, link_counters) counters;
	TAILQ_HEAD(, chore) chores; /* the first is running */
	struct offload *thread;
	bool stopped;
};

struct flute_stats *channels_link_stats(struct channels *channels, const char *link)
{
	struct link_counters *counters;
	LIST_FOREACH(counters, &channels->counters, entry)
		if (!strcmp(counters->name, link))
			return &counters->stats;
	counters = xcalloc(1, sizeof(*counters));
	bytes_to_string(counters->name, sizeof(counters->name), bytes_of_string(link));
	LIST_INSERT_HEAD(&channels->counters, counters, entry);
	return &counters->stats;
}

struct channel_stats *channels_stats(struct channels *channels)
{
	return &channels->stats;
}

/* Base64 in lines takes 137% of the file. */
size_t channels_body_limit(const struct config *config, const struct account_conf *account)
{
	for (size_t i = 0; account && i < config->channel_count; i++) {
		const struct channel_conf *channel = &config->channels[i];
		if (channel->flute_link &&
		    string_list_has(&channel->accounts, bytes_of_string(account->name)))
			return ((size_t)config->push.max_file_mb << 20) / 5 * 7 + FRAME_BYTES;
	}
	return 0;
}

static void start_chore(struct channels *channels);

static void work(void *arg)
{
	struct chore *chore = arg;
	chore->work(chore);
}

static void on_worked(void *arg)
{
	struct chore *chore = arg;
	struct channels *channels = chore->channels;
	channels->thread = NULL;
	TAILQ_REMOVE(&channels->chores, chore, entry);
	start_chore(channels);
	chore->done(chore, true);
}

static void start_chore(struct channels *channels)
{
	if (!channels->thread && !TAILQ_EMPTY(&channels->chores))
		channels->thread = offload_start(channels->base, work, on_worked,
						 TAILQ_FIRST(&channels->chores));
}

void channels_offload(struct channels *channels, struct chore *chore)
{
	if (channels->stopped) {
		chore->done(chore, false);
		return;
	}
	chore->channels = channels;
	TAILQ_INSERT_TAIL(&channels->chores, chore, entry);
	start_chore(channels);
}

static int module_prepare(struct gateway *gateway, struct why *why)
{
	struct channels *channels = xcalloc(1, sizeof(*channels));
	channels->base = gateway->base;
	TAILQ_INIT(&channels->chores);
	gateway->channels = channels;
	return 0;
}

static int module_start(struct gateway *gateway, struct why *why)
{
	return 0;
}

static void module_stop(struct gateway *gateway)
{
	struct channels *channels = gateway->channels;
	channels->stopped = true;
	offload_cancel(channels->thread);
	channels->thread = NULL;
	while (!TAILQ_EMPTY(&channels->chores)) {
		struct chore *chore = TAILQ_FIRST(&channels->chores);
		TAILQ_REMOVE(&channels->chores, chore, entry);
		chore->done(chore, false);
	}
}

static void module_free(struct gateway *gateway)
{
	struct channels *channels = gateway->channels;
	if (!channels)
		return;
	for (struct link_counters *c = LIST_FIRST(&channels->counters), *next; c; c = next) {
		next = LIST_NEXT(c, entry);
		free(c);
	}
	free(channels);
	gateway->channels = NULL;
}

const struct module channels_module = {
	.prepare = module_prepare,
	.start = module_start,
	.stop = module_stop,
	.free = module_free,
};
