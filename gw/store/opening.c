/* Opening the store: a new epoch in each shard, and the items that this node held before. */
#include <stdlib.h>

#include "base/log.h"
#include "gw/store/internal.h"
#include "gw/store/redis.h"

/* Nothing is resumed until every shard has answered, since the marks of all are needed first. */
struct opening {
	struct store *store;
	unsigned shard; /* the next to answer */
	bool asking;
	VECTOR(uint64_t) ids;
};

void opening_free(struct opening *opening)
{
	if (opening)
		free(opening->ids.items);
	free(opening);
}

static void warn_of_setting(const char *name, const char *value)
{
	if (!strcmp(name, "appendonly") && strcmp(value, "yes") != 0)
		log_warn("store: Redis has appendonly %s: a restart of it loses accepted messages",
			 value);
	else if (!strcmp(name, "appendfsync") && strcmp(value, "always") != 0)
		log_warn("store: Redis has appendfsync %s, not always: a crash of it can lose "
			 "accepted messages",
			 value);
	else if (!strcmp(name, "maxmemory-policy") && strcmp(value, "noeviction") != 0)
		log_warn("store: Redis has maxmemory-policy %s, not noeviction: when it is full it "
			 "loses accepted messages",
			 value);
}

static void on_settings(void *arg, const redisReply *reply)
{
	if (reply && reply->type != REDIS_REPLY_ARRAY)
		log_warn("store: Redis does not show its settings; without appendonly yes, "
			 "appendfsync always and maxmemory-policy noeviction it can lose accepted "
			 "messages");
	for (size_t i = 0; reply && i + 1 < reply->elements; i += 2)
		warn_of_setting(reply->element[i]->str, reply->element[i + 1]->str);
}

/* Redis replays a script's writes from its file as that user, and skips what is denied. */
static void on_default_user(void *arg, const redisReply *reply)
{
	if (reply && reply->type == REDIS_REPLY_STRING)
		log_warn("store: Redis's user \"default\" may not write: a restart of Redis 7.0 "
			 "then loses accepted messages; give it ~* +@all, even if it is off");
}

static void check_settings(struct shard *shard)
{
	struct command command = command_of("CONFIG GET appendonly appendfsync maxmemory-policy");
	shard_send(shard, &command, NULL, on_settings, NULL);
	command_free(&command);
	command = command_of("ACL DRYRUN default HSET ismg: field value");
	shard_send(shard, &command, NULL, on_default_user, NULL);
	command_free(&command);
}

static void finish(struct opening *opening)
{
	struct store *store = opening->store;
	store->opening = NULL;
	store->events.opened(store->events.arg);
	if (opening->ids.count) {
		log_info("store: carrying on with %zu items from before", opening->ids.count);
		qsort(opening->ids.items, opening->ids.count, sizeof(uint64_t), ids_compare);
	}
	for (size_t i = 0; i < opening->ids.count; i++)
		item_resume(store, opening->ids.items[i]);
	opening_free(opening);
	store_opened(store);
}

static void open_shard(struct opening *opening);

static void on_opened(void *arg, const redisReply *reply)
{
	struct opening *opening = arg;
	struct store *store = opening->store;
	opening->asking = false;
	if (!reply) {
		open_shard(opening);
		return;
	}
	if (reply_is_error(reply, "FORMAT ")) {
		store_fail(store,
			   "the store has format %s, from a newer release of ismg; this one reads "
			   "format %d",
			   reply->str + strlen("FORMAT "), STORE_FORMAT);
		return;
	}
	if (!shard_accept_reply(&store->shards[opening->shard], reply))
		return;

	store->shards[opening->shard].epoch = reply_int(reply->element[0]);
	struct reader marks = reader_of(reply_bytes(reply->element[1]));
	for (enum store_mark mark = 0; mark < STORE_MARKS; mark++)
		store_raise_mark(store, mark, read_u64(&marks));
	const redisReply *held = reply->element[2];
	struct items adopted = { 0 };
	for (size_t i = 0; i + 1 < held->elements; i += 2)
		items_adopt(&store->shards[opening->shard], reply_bytes(held->element[i]),
			    reply_bytes(held->element[i + 1]), &adopted);
	for (size_t i = 0; i < adopted.list.count; i++)
		VECTOR_ADD(&opening->ids, adopted.list.items[i]->id);
	free(adopted.list.items);
	if (store->failed)
		return;
	if (++opening->shard == STORE_SHARDS)
		finish(opening);
	else
		open_shard(opening);
}

static void open_shard(struct opening *opening)
{
	struct shard *shard = &opening->store->shards[opening->shard];
	if (opening->asking || !shard->reachable)
		return;
	if (!shard->store->embedded && shard_leads_server(shard))
		check_settings(shard);
	struct command command = { 0 };
	shard_script(&command, shard, SCRIPT_OPEN);
	opening->asking = true;
	shard_send(shard, &command, NULL, on_opened, opening);
	command_free(&command);
}

/* After a lost connection it goes on from the shard that had not answered. */
void opening_start(struct store *store)
{
	if (!store->opening) {
		store->opening = xcalloc(1, sizeof(*store->opening));
		store->opening->store = store;
	}
	open_shard(store->opening);
}
