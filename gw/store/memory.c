/* Watches Redis's memory, so that new work is refused while accepted work still has room to end. */
#include <stdlib.h>

#include "gw/store/internal.h"
#include "gw/store/redis.h"

enum {
	CROWDED_PERCENT = 90,
};

static uint64_t field_of(const char *info, const char *label)
{
	const char *line = strstr(info, label);
	return line ? strtoull(line + strlen(label), NULL, 10) : 0;
}

/* A server that does not tell is still held to its own maxmemory, by the commit script. */
static void on_info(void *arg, const redisReply *reply)
{
	struct store *store = arg;
	if (!reply || reply->type != REDIS_REPLY_STRING)
		return;
	uint64_t ours = (uint64_t)store->config->store.max_memory_mb << 20;
	uint64_t theirs = field_of(reply->str, "\nmaxmemory:");
	struct store_stats *stats = &store->stats;
	stats->used_bytes = field_of(reply->str, "\nused_memory:");
	stats->max_bytes = ours && theirs ? MIN(ours, theirs) : MAX(ours, theirs);
	store->crowded =
		stats->max_bytes && stats->used_bytes * 100 >= stats->max_bytes * CROWDED_PERCENT;
	if (store->crowded && store->state == STORE_UP)
		store_set_state(store, STORE_FULL, STORE_FULL_REASON);
}

void memory_poll(struct store *store)
{
	struct command command = { 0 };
	command_add_string(&command, "INFO");
	command_add_string(&command, "memory");
	redis_send(store->redis, &command, NULL, on_info, store);
	command_free(&command);
}
