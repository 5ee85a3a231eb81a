/*
 * Sent messages that wait for receipts. They stay in memory for some seconds, where a receipt finds
 * them at no cost to Redis. Then their SMSC ids are indexed in Redis, and after that they are
 * parked.
 */
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/core/internal.h"
#include "gw/store/smsc_id.h"

enum {
	HOLD_MS = 10000,
	HELD_MAX = 32768,
	BUCKETS = 65536,
	INDEX_SPARE_MS = 3600000, /* an entry outlives its message's deadline by this much */
};

TAILQ_HEAD(message_queue, message);

struct awaiting {
	struct core *core;
	struct message_queue held; /* oldest first */
	size_t held_count;
	struct message_queue indexing; /* in the order of their rounds */
	int64_t round;		       /* the one that newcomers join */
	unsigned round_shards;	       /* a bit for each shard that it has written to */
	unsigned unconfirmed_shards;   /* of the round before it */
	struct event *close_round;
	LIST_HEAD(part_list, message_part) parts[BUCKETS];
};

static struct part_list *bucket_of(const struct trunk *trunk, const char *smsc_id)
{
	return &trunk->core->awaiting->parts[bytes_hash(bytes_of_string(smsc_id)) % BUCKETS];
}

void awaiting_list_part(struct message *message, struct message_part *part)
{
	if (!message->receipt || !part->smsc_id[0])
		return;
	part->message = message;
	struct part_list *bucket = bucket_of(message->trunk, part->smsc_id);
	LIST_INSERT_HEAD(bucket, part, bucket);
}

void awaiting_list_parts(struct message *message)
{
	for (unsigned i = 0; i < message->part_count; i++)
		awaiting_list_part(message, &message->parts[i]);
}

void awaiting_unlist_parts(struct message *message)
{
	for (unsigned i = 0; i < message->part_count; i++) {
		struct message_part *part = &message->parts[i];
		if (part->message)
			LIST_REMOVE(part, bucket);
		part->message = NULL;
	}
}

struct message_part *awaiting_find(const struct trunk *trunk, const char *smsc_id)
{
	struct message_part *part;
	LIST_FOREACH(part, bucket_of(trunk, smsc_id), bucket) {
		if (part->message->trunk == trunk && !strcmp(part->smsc_id, smsc_id))
			break;
	}
	return part;
}

void awaiting_remove(struct message *message)
{
	struct awaiting *awaiting = message_core(message)->awaiting;
	struct message_queue *queue = &awaiting->indexing;
	if (message->spot == SPOT_AWAITING) {
		queue = &awaiting->held;
		awaiting->held_count--;
	}
	TAILQ_REMOVE(queue, message, entry);
	message->spot = SPOT_NONE;
}

static void on_shard_indexed(const struct completion *done, int err)
{
	struct awaiting *awaiting = done->owner;
	if (--awaiting->unconfirmed_shards)
		return;
	struct message *message;
	while ((message = TAILQ_FIRST(&awaiting->indexing)) && message->stamp < awaiting->round) {
		awaiting_remove(message);
		message_advance(message, ARRIVAL_INDEXED);
	}
	if (message)
		event_active(awaiting->close_round, 0, 0);
}

static void close_round(evutil_socket_t fd, short what, void *arg)
{
	struct awaiting *awaiting = arg;
	if (awaiting->unconfirmed_shards)
		return;
	for (unsigned shard = 0; shard < STORE_SHARDS; shard++) {
		if (!(awaiting->round_shards & BIT(shard)))
			continue;
		awaiting->unconfirmed_shards++;
		store_after(awaiting->core->store, shard,
			    (struct completion){ .fn = on_shard_indexed, .owner = awaiting });
	}
	awaiting->round_shards = 0;
	awaiting->round++;
}

void awaiting_index(struct message *message)
{
	struct core *core = message_core(message);
	struct awaiting *awaiting = core->awaiting;
	int64_t keep_ms = message->expires_ms - clock_wall_ms() + INDEX_SPARE_MS +
			  core->config->node.receipt_grace_seconds * INT64_C(1000);
	unsigned shards = 0;
	for (unsigned i = 0; i < message->part_count; i++) {
		const struct message_part *part = &message->parts[i];
		if (part->state != PART_SENT || !part->smsc_id[0])
			continue;
		struct smsc_id key = { message->trunk->name, part->smsc_id };
		smsc_id_add(core->store, &key, message->item.shard, message->item.id, keep_ms);
		shards |= BIT(smsc_id_shard(&key));
	}
	/* Even with nothing to write, a round needs a commit to end on. */
	awaiting->round_shards |= shards ? shards : BIT(message->item.shard);
	message->indexed = true;
	message->spot = SPOT_INDEXING;
	message->stamp = awaiting->round;
	TAILQ_INSERT_TAIL(&awaiting->indexing, message, entry);
	event_active(awaiting->close_round, 0, 0);
}

void awaiting_unindex(const struct message *message)
{
	for (unsigned i = 0; message->indexed && i < message->part_count; i++) {
		struct smsc_id key = { message->trunk->name, message->parts[i].smsc_id };
		if (key.id[0])
			smsc_id_remove(message_store(message), &key);
	}
}

void awaiting_hold(struct message *message)
{
	struct awaiting *awaiting = message_core(message)->awaiting;
	message->spot = SPOT_AWAITING;
	message->stamp = clock_steady_ms();
	TAILQ_INSERT_TAIL(&awaiting->held, message, entry);
	if (++awaiting->held_count > HELD_MAX) {
		struct message *oldest = TAILQ_FIRST(&awaiting->held);
		awaiting_remove(oldest);
		awaiting_index(oldest);
	}
}

void awaiting_expire(struct awaiting *awaiting, int64_t now_ms)
{
	int64_t oldest_ms = clock_steady_ms() - HOLD_MS;
	for (struct message *m = TAILQ_FIRST(&awaiting->held), *next; m; m = next) {
		next = TAILQ_NEXT(m, entry);
		if (now_ms >= message_deadline(m)) {
			awaiting_remove(m);
			message_advance(m, ARRIVAL_CLAIMED);
		} else if (m->stamp < oldest_ms) {
			awaiting_remove(m);
			awaiting_index(m);
		}
	}
}

struct awaiting *awaiting_new(struct core *core)
{
	struct awaiting *awaiting = xcalloc(1, sizeof(*awaiting));
	awaiting->core = core;
	TAILQ_INIT(&awaiting->held);
	TAILQ_INIT(&awaiting->indexing);
	awaiting->close_round = event_new(core->base, -1, 0, close_round, awaiting);
	return awaiting;
}

void awaiting_free(struct awaiting *awaiting)
{
	event_free(awaiting->close_round);
	free(awaiting);
}
