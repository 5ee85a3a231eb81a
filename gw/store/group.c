/*
 * Group commit. Each shard has at most one commit on its way, and gathers the next meanwhile. There
 * is no timer: an idle shard commits at the end of the loop turn.
 */
#include <errno.h>
#include <stdlib.h>

#include "gw/store/internal.h"
#include "gw/store/redis.h"

enum {
	QUEUED_FETCHES_MAX = 64, /* in a commit: each can take Redis 2 ms */
};

struct group *group_new(void)
{
	return xcalloc(1, sizeof(struct group));
}

void group_free(struct group *group)
{
	if (!group)
		return;
	free(group->items.items);
	free(group->waiters.items);
	free(group->fetches.items);
	free(group->queued_fetches.items);
	free(group->claims.items);
	free(group->tallies.items);
	free(group->meters.items);
	free(group->before_sealing.items);
	uniques_free(group);
	for (size_t i = 0; i < NUMBER_BUCKETS; i++)
		buf_free(&group->numbers[i]);
	strmap_free(&group->gathered_queues);
	buf_free(&group->cdrs);
	command_free(&group->writes);
	command_free(&group->claim_operations);
	command_free(&group->operations);
	free(group);
}

struct group *shard_group(struct store *store, unsigned shard)
{
	struct group *group = store->shards[shard].gathering;
	if (!group->wanted) {
		group->wanted = true;
		event_active(store->flush, 0, 0);
	}
	return group;
}

void group_add_operation(struct command *operations, const char *letter, struct command *args)
{
	command_add_string(operations, letter);
	command_add_int(operations, (int64_t)args->count);
	command_append(operations, args);
	command_free(args);
}

void store_write(struct store *store, unsigned shard, struct command *command)
{
	group_add_operation(&shard_group(store, shard)->writes, "c", command);
}

void store_then(struct store *store, unsigned shard, struct completion done)
{
	struct group *group = shard_group(store, shard);
	VECTOR_ADD(&group->waiters, (struct waiter){ .done = done });
}

void store_after(struct store *store, unsigned shard, struct completion done)
{
	struct group *group = shard_group(store, shard);
	VECTOR_ADD(&group->waiters, (struct waiter){ .done = done, .patient = true });
}

void store_before_commit(struct store *store, unsigned shard, struct completion done)
{
	struct group *group = shard_group(store, shard);
	VECTOR_ADD(&group->before_sealing, done);
}

/* By index, since a callback may add waiters to the group. */
void group_complete_one(struct group *group, size_t waiter, int err)
{
	struct completion done = group->waiters.items[waiter].done;
	group->waiters.items[waiter].done.fn = NULL;
	if (done.fn)
		complete(&done, err);
}

void group_complete(struct group *group, const struct meters *meters, int err)
{
	for (size_t i = 0, count = group->waiters.count; i < count; i++) {
		const struct waiter *waiter = &group->waiters.items[i];
		if (!(err && waiter->patient) && (!meters || waiter->meters == meters))
			group_complete_one(group, i, err);
	}
}

static void share_queued_fetches(struct group *group, struct group *next)
{
	for (size_t i = 0; i < group->queued_fetches.count; i++) {
		if (i < QUEUED_FETCHES_MAX)
			VECTOR_ADD(&group->fetches, group->queued_fetches.items[i]);
		else
			VECTOR_ADD(&next->queued_fetches, group->queued_fetches.items[i]);
	}
	next->wanted = next->queued_fetches.count;
}

static void write_fetches(struct group *group)
{
	struct command ids = { 0 };
	for (size_t i = 0; i < group->fetches.count; i++) {
		command_add_id(&ids, group->fetches.items[i].id);
		if (ids.count == CLAIM_MAX || i + 1 == group->fetches.count)
			group_add_operation(&group->operations, "i", &ids);
	}
}

/* Writes go before claims, so that a claim sees everything that was parked before it was made. */
static void seal(struct shard *shard)
{
	struct group *group = shard->gathering;
	for (size_t i = 0; i < group->before_sealing.count; i++) {
		struct completion done = group->before_sealing.items[i];
		complete(&done, 0);
	}
	if (shard->store->may_raise_format && !shard->packs) {
		group_add_operation(&group->operations, "f", &(struct command){ 0 });
		shard->packs = true;
	}
	items_write(shard, group);
	meters_write(group);
	numbers_write(shard->store, group);
	tallies_write(group, shard->index);
	command_append(&group->operations, &group->writes);
	uniques_write(group);
	struct group *next = group_new();
	share_queued_fetches(group, next);
	write_fetches(group);
	command_append(&group->operations, &group->claim_operations);
	shard->sealed = group;
	shard->gathering = next;
	shard->commit++;
}

/* Released items stay in memory until their own commit, so these pointers outlive the callbacks. */
static void take_claim(struct shard *shard, const redisReply *result, const struct claim *claim,
		       const struct fetch *fetches, size_t fetch_count)
{
	const redisReply *fields = result->element[0], *values = result->element[1];
	struct items adopted = { 0 };
	for (size_t i = 0; i < fields->elements; i++)
		items_adopt(shard, reply_bytes(fields->element[i]), reply_bytes(values->element[i]),
			    &adopted);
	struct item **items = adopted.list.items;
	size_t count = adopted.list.count;
	for (size_t i = 0; i < fetch_count; i++)
		complete(&fetches[i].done, 0);
	if (claim->take_set)
		claim->take_set(claim->arg, items, count);
	for (size_t i = 0; i < count; i++) {
		if (items[i]->held)
			items[i]->type->resume(items[i]);
	}
	if (claim->done.fn)
		complete(&claim->done, 0);
	free(items);
}

static void take_claims(struct shard *shard, const struct group *group, const redisReply *results)
{
	size_t by_id = (group->fetches.count + CLAIM_MAX - 1) / CLAIM_MAX;
	if (results->elements != by_id + group->claims.count) {
		store_fail(shard->store, "Redis answered a commit that this node did not make");
		return;
	}
	for (size_t i = 0; i < by_id; i++) {
		size_t first = i * CLAIM_MAX;
		take_claim(shard, results->element[i], &(struct claim){ 0 },
			   group->fetches.items + first,
			   MIN(group->fetches.count - first, CLAIM_MAX));
	}
	for (size_t i = 0; i < group->claims.count; i++)
		take_claim(shard, results->element[by_id + i], &group->claims.items[i], NULL, 0);
}

static void on_commit(void *arg, const redisReply *reply)
{
	struct shard *shard = arg;
	struct store *store = shard->store;
	shard->sent = false;
	event_active(store->flush, 0, 0);
	if (!reply)
		return;
	if (reply_is_error(reply, "OOM")) {
		shard_set_full(shard);
		return;
	}
	if (!shard_accept_reply(shard, reply))
		return;

	struct group *group = shard->sealed;
	shard->sealed = NULL;
	store->stats.commits++;
	uniques_confirm(group, reply->element[4]);
	meters_confirm(group, reply->element[3]);
	for (size_t i = 0; i < group->items.count; i++)
		item_confirm(group->items.items[i]);
	group_complete(group, NULL, 0);
	shard_take_news(shard, reply);
	take_claims(shard, group, reply->element[2]);
	group_free(group);
}

static void send_sealed(struct shard *shard)
{
	struct store *store = shard->store;
	uint8_t marks[sizeof(store->marks)];
	struct writer w = writer_of(marks, sizeof(marks));
	for (enum store_mark mark = 0; mark < STORE_MARKS; mark++)
		write_u64(&w, store->marks[mark]);

	struct command head = { 0 };
	shard_script(&head, shard,
		     shard->state == STORE_UP ? SCRIPT_COMMIT : SCRIPT_COMMIT_PAST_MAX);
	command_add_int(&head, shard->epoch);
	command_add_int(&head, shard->commit);
	command_add(&head, writer_bytes(&w));
	shard->sent = true;
	shard_send(shard, &head, &shard->sealed->operations, on_commit, shard);
	command_free(&head);
}

void store_flush(evutil_socket_t fd, short what, void *arg)
{
	struct store *store = arg;
	bool any = false;
	for (struct shard *shard = store->shards; shard < store->shards + STORE_SHARDS; shard++) {
		if (shard->state != STORE_UP && shard->state != STORE_FULL)
			continue;
		if (!shard->sealed && shard->gathering->wanted)
			seal(shard);
		if (shard->sealed && !shard->sent) {
			send_sealed(shard);
			any = true;
		}
	}
	if (any)
		shards_flush(store);
}
