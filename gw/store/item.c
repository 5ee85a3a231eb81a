/* The items that this node holds, and the claims that bring parked ones back. */
#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "base/log.h"
#include "gw/store/internal.h"
#include "gw/store/pack.h"

int ids_compare(const void *a, const void *b)
{
	uint64_t first = *(const uint64_t *)a;
	uint64_t second = *(const uint64_t *)b;
	return (first > second) - (first < second);
}

static size_t bucket_of(uint64_t id)
{
	/* Neighbours stay neighbours, which keeps a busy second's ids in few cache lines. */
	return (id + ((id >> 16) * UINT64_C(0x9E3779B97F4A7C15) >> 48)) &
	       (BIT(HELD_BUCKET_BITS) - 1);
}

/* Also finds an item that is being revoked. */
static struct item *lookup(const struct store *store, uint64_t id)
{
	struct item *item;
	LIST_FOREACH(item, &store->held[bucket_of(id)], bucket) {
		if (item->id == id)
			break;
	}
	return item;
}

struct item *item_find(const struct store *store, const struct item_type *type, uint64_t id)
{
	struct item *item = lookup(store, id);
	return item && item->held && item->type == type ? item : NULL;
}

void item_register(struct store *store, const struct item_type *type, void *arg)
{
	store->types[type->code].type = type;
	store->types[type->code].arg = arg;
}

void item_hold(struct store *store, struct item *item, const struct item_type *type, uint64_t id,
	       unsigned shard)
{
	*item = (struct item){ .id = id, .type = type, .shard = (uint8_t)shard, .held = true };
	LIST_INSERT_HEAD(&store->held[bucket_of(id)], item, bucket);
	store->stats.held++;
}

static void gather(struct store *store, struct item *item, enum item_write write)
{
	item->write = write;
	if (item->gathered)
		return;
	item->gathered = true;
	item->commits++;
	struct group *group = shard_group(store, item->shard);
	VECTOR_ADD(&group->items, item);
}

void item_save(struct store *store, struct item *item)
{
	assert(item->held);
	gather(store, item, WRITE_SAVE);
}

static void release(struct store *store, struct item *item, enum item_write write)
{
	assert(item->held);
	item->held = false;
	LIST_REMOVE(item, bucket);
	store->stats.held--;
	gather(store, item, write);
}

void item_park(struct store *store, struct item *item, const struct item_place *place)
{
	const char *queue = place->queue ? place->queue : "";
	size_t size = strlen(queue) + 1;
	assert(size <= ITEM_QUEUE_SIZE);
	item->parking = xmalloc(sizeof(*item->parking) + size);
	item->parking->due_ms = MAX(place->due_ms, 1);
	item->parking->order = place->order;
	memcpy(item->parking->queue, queue, size);
	release(store, item, WRITE_PARK);
}

void item_retire(struct store *store, struct item *item)
{
	release(store, item, WRITE_RETIRE);
}

void item_delete(struct store *store, struct item *item)
{
	release(store, item, WRITE_DELETE);
}

/* It stays in the table, not held, so that a claim in the doubtful commit cannot bring it back. */
void item_revoke(struct store *store, struct item *item)
{
	if (item->held)
		store->stats.held--;
	else
		LIST_INSERT_HEAD(&store->held[bucket_of(item->id)], item, bucket);
	item->held = false;
	gather(store, item, WRITE_REVOKE);
}

static void free_released(struct item *item)
{
	if (item->write == WRITE_REVOKE)
		LIST_REMOVE(item, bucket);
	free(item->parking);
	pack_leave(item);
	item->type->free(item);
}

void item_confirm(struct item *item)
{
	if (--item->commits)
		return;
	bool released = !item->held;
	if (item->type->saved)
		item->type->saved(item);
	if (released)
		free_released(item);
}

static void drop_group(const struct group *group)
{
	for (size_t i = 0; group && i < group->items.count; i++) {
		struct item *item = group->items.items[i];
		if (!--item->commits && !item->held)
			free_released(item);
	}
}

void item_free_held(struct store *store)
{
	for (unsigned i = 0; i < STORE_SHARDS; i++) {
		drop_group(store->shards[i].sealed);
		drop_group(store->shards[i].gathering);
	}
	for (size_t i = 0; i < ARRAY_SIZE(store->held); i++) {
		for (struct item *item = LIST_FIRST(&store->held[i]), *next; item; item = next) {
			next = LIST_NEXT(item, bucket);
			pack_leave(item);
			item->type->free(item);
		}
	}
}

/* An unreadable record stays among the node's held ones in Redis, where it can be examined. */
static void note_unreadable(struct store *store, uint64_t id, int err)
{
	if (err == -EPROTONOSUPPORT)
		store_fail(store, "record %" PRIu64 " was written by a newer release of ismg", id);
	else
		log_error("store: record %" PRIu64 " is damaged, and is left as it is", id);
}

static struct item *adopt(struct shard *shard, uint64_t id, struct bytes body)
{
	if (lookup(shard->store, id))
		return NULL;
	struct item *item;
	int err = record_decode_body(&item, shard->store, shard->index, id, body);
	if (err) {
		note_unreadable(shard->store, id, err);
		return NULL;
	}
	item_hold(shard->store, item, item->type, id, shard->index);
	item->in_redis = true;
	if (item->type->adopt)
		item->type->adopt(item);
	return item;
}

/* Members that were left out must not go with the pack when the others leave it. */
static void hold_pack(struct shard *shard, struct pack_content *content, struct item **members,
		      size_t count)
{
	if (count < content->count) {
		pack_loosen(&shard_group(shard->store, shard->index)->operations, content->first_id,
			    UINT32_MAX, buf_bytes(&content->plain));
		return;
	}
	pack_join(content->first_id, members, count)->plain = content->plain;
	content->plain = (struct buf){ 0 };
}

void items_adopt(struct shard *shard, struct bytes field, struct bytes value, struct items *adopted)
{
	struct pack_content content;
	int err = pack_decode(&content, field, value);
	if (err)
		note_unreadable(shard->store, content.first_id, err);
	size_t first = adopted->list.count;
	for (size_t i = 0; i < content.count; i++) {
		struct item *item = adopt(shard, content.members[i].id, content.members[i].body);
		if (item)
			VECTOR_ADD(&adopted->list, item);
	}
	if (!err && content.is_pack)
		hold_pack(shard, &content, adopted->list.items + first,
			  adopted->list.count - first);
	pack_content_free(&content);
}

void item_resume(struct store *store, uint64_t id)
{
	struct item *item = lookup(store, id);
	if (item && item->held)
		item->type->resume(item);
}

void item_fetch(struct store *store, unsigned shard, uint64_t id, struct completion done)
{
	struct group *group = shard_group(store, shard);
	VECTOR_ADD(&group->fetches, (struct fetch){ id, done });
}

void item_fetch_queued(struct store *store, unsigned shard, uint64_t id, struct completion done)
{
	struct group *group = shard_group(store, shard);
	VECTOR_ADD(&group->queued_fetches, (struct fetch){ id, done });
}

static void claim_queue(struct group *group, const char *letter, const char *queue, unsigned count,
			struct claim claim)
{
	struct command args = { 0 };
	command_add_string(&args, queue);
	command_add_int(&args, count);
	group_add_operation(&group->claim_operations, letter, &args);
	VECTOR_ADD(&group->claims, claim);
}

void item_take(struct store *store, unsigned shard, const char *queue, unsigned count,
	       struct completion done)
{
	assert(count > 0);
	claim_queue(shard_group(store, shard), "t", queue, MIN(count, CLAIM_MAX),
		    (struct claim){ .done = done });
}

void item_gather(struct store *store, unsigned shard, const char *queue, unsigned distinct,
		 item_set_fn *fn, void *arg)
{
	assert(queue[0] == 'j');
	struct group *group = shard_group(store, shard);
	if (!strmap_add(&group->gathered_queues, bytes_of_string(queue), group))
		claim_queue(group, "g", queue, distinct,
			    (struct claim){ .take_set = fn, .arg = arg });
}

struct peek {
	item_ids_fn *fn;
	void *arg;
};

static void on_peeked(void *arg, const redisReply *reply)
{
	struct peek *peek = arg;
	struct reader r = reader_of(reply ? reply_bytes(reply) : bytes_of(NULL, 0));
	size_t count = r.left / sizeof(uint64_t);
	uint64_t *ids = xcalloc(count, sizeof(*ids));
	for (size_t i = 0; i < count; i++)
		ids[i] = read_u64(&r);
	peek->fn(peek->arg, ids, count, reply ? 0 : -EIO);
	free(ids);
	free(peek);
}

void item_peek(struct store *store, unsigned shard, const char *queue, size_t count,
	       item_ids_fn *fn, void *arg)
{
	assert(count > 0);
	struct peek *peek = xmalloc(sizeof(*peek));
	*peek = (struct peek){ fn, arg };
	struct command command = { 0 };
	script_run(&command, SCRIPT_PEEK);
	command_add_key(&command, shard, "queue:", bytes_of_string(queue));
	command_add_string(&command, command_key_prefix(shard));
	command_add_int(&command, (int64_t)count);
	store_read(store, shard, &command, on_peeked, peek);
}

/* All its shards are asked at once. */
struct search {
	struct store *store;
	const struct item_type *type;
	uint64_t id;
	unsigned owed;
	struct item *found;
	int err;
	item_read_fn *fn;
	void *arg;
	struct shard_search {
		struct search *search;
	} shards[STORE_SHARDS];
};

static bool take_found(struct search *search, unsigned shard, const redisReply *reply)
{
	struct pack_content content;
	pack_decode(&content, reply_bytes(reply->element[0]), reply_bytes(reply->element[1]));
	for (size_t i = 0; i < content.count && !search->found; i++) {
		if (content.members[i].id == search->id)
			record_decode_body(&search->found, search->store, shard, search->id,
					   content.members[i].body);
	}
	pack_content_free(&content);
	return search->found;
}

static void on_searched(void *arg, const redisReply *reply)
{
	struct shard_search *asked = arg;
	struct search *search = asked->search;
	unsigned shard = (unsigned)(asked - search->shards);
	if (!reply || (reply->elements == 2 && !take_found(search, shard, reply)))
		search->err = -EIO;
	if (--search->owed)
		return;
	struct item *item = search->found;
	if (item && item->type == search->type)
		search->fn(search->arg, item, 0);
	else
		search->fn(search->arg, NULL, item ? -ENOENT : search->err);
	if (item)
		item->type->free(item);
	free(search);
}

void item_read(struct store *store, int shard, const struct item_type *type, uint64_t id,
	       item_read_fn *fn, void *arg)
{
	struct search *search = xmalloc(sizeof(*search));
	*search = (struct search){
		.store = store,
		.type = type,
		.id = id,
		.err = -ENOENT,
		.fn = fn,
		.arg = arg,
	};
	for (unsigned i = 0; i < STORE_SHARDS; i++) {
		if (shard >= 0 && i != (unsigned)shard)
			continue;
		struct command command = { 0 };
		script_run(&command, SCRIPT_FIND);
		record_add_trace_key(&command, i, id);
		command_add_string(&command, command_key_prefix(i));
		command_add_id(&command, id);
		search->owed++;
		search->shards[i].search = search;
		store_read(store, i, &command, on_searched, &search->shards[i]);
	}
}
