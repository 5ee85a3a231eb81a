/* The channel module. */
#include "gw/channel/channels.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/digest.h"
#include "base/hex.h"
#include "base/random.h"
#include "gw/net/offload.h"
#include "gw/net/timer.h"
#include "gw/store/transfer.h"

enum {
	FRAME_BYTES = 64 * 1024, /* for what surrounds the file in its request */
	SECRET_DIGITS = 64,
	KEY_BYTES = 16,
	ASK_AGAIN_MS = 1000,
};

struct link_counters {
	LIST_ENTRY(link_counters) entry;
	char name[CONFIG_NAME_MAX + 1];
	struct flute_stats stats;
};

struct channels {
	struct event_base *base;
	struct store *store;
	char secret[SECRET_DIGITS + 1]; /* our proposal, until the store has answered */
	struct event *secret_timer;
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

void channels_add_key(struct buf *out, const struct channels *channels,
		      const struct channel_conf *channel)
{
	uint8_t mac[DIGEST_SHA256_SIZE];
	digest_hmac_sha256(mac, bytes_of_string(channels->secret),
			   bytes_of_string(channel->base_uri));
	hex_encode(out, bytes_of(mac, KEY_BYTES));
}

static void take_secret(void *arg, struct bytes secret)
{
	struct channels *channels = arg;
	if (secret.len)
		bytes_to_string(channels->secret, sizeof(channels->secret), secret);
}

static void on_proposed(void *arg, struct bytes secret)
{
	struct channels *channels = arg;
	take_secret(channels, secret);
	if (!secret.len && !channels->stopped)
		timer_start(channels->secret_timer, ASK_AGAIN_MS);
}

static void propose_secret(evutil_socket_t fd, short what, void *arg)
{
	struct channels *channels = arg;
	store_channel_secret(channels->store, channels->secret, on_proposed, channels);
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
	channels->store = gateway->core->store;
	channels->secret_timer = timer_new(gateway->base, propose_secret, channels);
	random_hex(channels->secret, sizeof(channels->secret));
	gateway->channels = channels;
	/* It is answered before any link starts, but must not write before the store is open. */
	store_channel_secret(channels->store, "", take_secret, channels);
	return 0;
}

static int module_start(struct gateway *gateway, struct why *why)
{
	propose_secret(-1, 0, gateway->channels);
	return 0;
}

static void module_stop(struct gateway *gateway)
{
	struct channels *channels = gateway->channels;
	channels->stopped = true;
	evtimer_del(channels->secret_timer);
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
	event_free(channels->secret_timer);
	free(channels);
	gateway->channels = NULL;
}

const struct module channels_module = {
	.prepare = module_prepare,
	.start = module_start,
	.stop = module_stop,
	.free = module_free,
};
