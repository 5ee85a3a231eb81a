/* Watches Redis's memory, so that new work is refused while accepted work still has room to end. */
#include <stdlib.h>

#include "gw/store/internal.h"
#include "gw/store/servers.h"

enum {
	CROWDED_PERCENT = 90,
};

static uint64_t field_of(const char *info, const char *label)
{
	const char *line = strstr(info, label);
	return line ? strtoull(line + strlen(label), NULL, 10) : 0;
}

/* Of several servers, the one that is nearest to its limit, or else uses most. */
static void report_fullest(struct store *store)
{
	double most = -1;
	for (struct shard *shard = store->shards; shard < store->shards + STORE_SHARDS; shard++) {
		double share = (double)shard->used_bytes /
			       (double)(shard->max_bytes ? shard->max_bytes : UINT64_MAX);
		if (share <= most)
			continue;
		most = share;
		store->stats.used_bytes = shard->used_bytes;
		store->stats.max_bytes = shard->max_bytes;
	}
}

/* A server that does not tell is still held to its own maxmemory, by the commit script. */
static void on_info(void *arg, const redisReply *reply)
{
	const struct shard *asked = arg;
	struct store *store = asked->store;
	if (!reply || reply->type != REDIS_REPLY_STRING)
		return;
	uint64_t ours = (uint64_t)store->config->store.max_memory_mb << 20;
	uint64_t theirs = field_of(reply->str, "\nmaxmemory:");
	uint64_t used = field_of(reply->str, "\nused_memory:");
	uint64_t max = ours && theirs ? MIN(ours, theirs) : MAX(ours, theirs);
	for (struct shard *shard = store->shards; shard < store->shards + STORE_SHARDS; shard++) {
		if (!servers_share(store->servers, shard->index, asked->index))
			continue;
		shard->used_bytes = used;
		shard->max_bytes = max;
		shard->crowded = max && used * 100 >= max * CROWDED_PERCENT;
		if (shard->crowded && shard->state == STORE_UP)
			shard_set_state(shard, STORE_FULL, STORE_FULL_REASON);
	}
	report_fullest(store);
}

void memory_poll(struct shard *shard)
{
	struct command command = command_of("INFO memory");
	shard_send(shard, &command, NULL, on_info, shard);
	command_free(&command);
}
