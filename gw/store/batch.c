/* Turns the items of a group into a few variadic commands. */
#include <stdlib.h>

#include "gw/store/internal.h"
#include "gw/store/pack.h"

enum {
	RECORD_FORMAT = 1, /* a single record is as the first store format had it */
	BATCH_ARGS_MAX = 2 * CLAIM_MAX,
	OPEN_BATCHES = 8,
};

/* Each command is for one key. A full one is moved into `operations` and begun again. */
struct batches {
	struct shard *shard;
	struct command *operations;
	struct command released; /* fields that leave the node's held hash */
	struct command held;
	struct command parked;
	struct command due;
	struct command revoked;
	struct queue_batch {
		const char *name;
		struct command members;
		int64_t surplus; /* the items in them, less their number */
	} queues[OPEN_BATCHES];
	struct trace_batch {
		uint64_t id;
		struct command fields;
	} traces[OPEN_BATCHES];
	size_t entries; /* since all were last emitted */
	struct pack_draft draft;
	struct buf value;
};

/* `head` is the verb and the key. Empties both. */
static void emit(struct command *operations, struct command *head, struct command *args)
{
	command_add_string(operations, "c");
	command_add_int(operations, (int64_t)(head->count + args->count));
	command_append(operations, head);
	command_append(operations, args);
	command_free(head);
	command_free(args);
}

static void emit_on(struct batches *b, const char *verb, const char *name, const char *rest,
		    struct command *args)
{
	if (!args->count)
		return;
	struct command head = command_on_key(verb, b->shard->index, name, bytes_of_string(rest));
	emit(b->operations, &head, args);
}

static void emit_on_held(struct batches *b, const char *verb, struct command *args)
{
	emit_on(b, verb, "held:", b->shard->store->config->node.gateway_code, args);
}

static void emit_queue(struct batches *b, struct queue_batch *queue)
{
	if (!queue->members.count)
		return;
	emit_on(b, "ZADD", "queue:", queue->name, &queue->members);
	struct command args = { 0 };
	command_add_string(&args, queue->name);
	command_add_int(&args, queue->surplus);
	group_add_operation(b->operations, "d", &args);
	queue->surplus = 0;
}

static void emit_trace(struct batches *b, struct trace_batch *trace)
{
	if (!trace->fields.count)
		return;
	struct command head = { 0 };
	command_add_string(&head, "HSET");
	record_add_trace_key(&head, b->shard->index, trace->id);
	emit(b->operations, &head, &trace->fields);

	command_add_string(&head, "EXPIRE");
	record_add_trace_key(&head, b->shard->index, trace->id);
	command_add_int(&head, (int64_t)b->shard->store->config->store.trace_hours * 3600);
	group_add_operation(b->operations, "c", &head);
}

static void emit_all(struct batches *b)
{
	emit_on_held(b, "HSET", &b->held);
	emit_on(b, "HSET", "parked", "", &b->parked);
	emit_on(b, "ZADD", "due", "", &b->due);
	for (size_t i = 0; i < OPEN_BATCHES; i++) {
		emit_queue(b, &b->queues[i]);
		emit_trace(b, &b->traces[i]);
	}
	if (b->revoked.count)
		group_add_operation(b->operations, "x", &b->revoked);
	b->entries = 0;
}

static void count_entry(struct batches *b)
{
	if (++b->entries == BATCH_ARGS_MAX / 2)
		emit_all(b);
}

/* Releases go before all else: an id that is retired and held anew must end up held. */
static void count_release(struct batches *b)
{
	if (b->released.count >= BATCH_ARGS_MAX)
		emit_on_held(b, "HDEL", &b->released);
}

static void release_single(struct batches *b, const struct item *item)
{
	command_add_id(&b->released, item->id);
	count_release(b);
}

static void release_pack(struct batches *b, struct pack *pack)
{
	uint32_t kept = pack->members & ~pack->leaving;
	if (kept)
		pack_loosen(b->operations, pack->first_id, kept, buf_bytes(&pack->plain));
	else
		pack_add_field(&b->released, pack->first_id);
	count_release(b);
	pack->members = 0;
	buf_free(&pack->plain);
}

/* Takes the group's items out of their packs. One that still has a record is then in_redis. */
static void leave_packs(struct batches *b, const struct group *group)
{
	for (size_t i = 0; i < group->items.count; i++) {
		struct item *item = group->items.items[i];
		if (item->pack && item->pack->members) {
			item->pack->leaving |= pack_bit(item->id);
			item->pack->doubtful |= item->write == WRITE_REVOKE;
		}
	}
	for (size_t i = 0; i < group->items.count; i++) {
		struct item *item = group->items.items[i];
		struct pack *pack = item->pack;
		if (pack && pack->members)
			release_pack(b, pack);
		if (pack && pack->leaving & pack_bit(item->id))
			item->in_redis = pack->doubtful;
		pack_leave(item);
	}
}

static const char *queue_of(const struct item *item)
{
	return item->write == WRITE_PARK ? item->parking->queue : "";
}

/* The field of `count` items from `first` on. */
static void add_field(struct command *command, const struct item *first, size_t count)
{
	if (count > 1)
		pack_add_field(command, first->id);
	else
		command_add_id(command, first->id);
}

static void add_to_queue(struct batches *b, const struct item *first, size_t count)
{
	const char *name = first->parking->queue;
	struct queue_batch *queue = &b->queues[bytes_hash(bytes_of_string(name)) % OPEN_BATCHES];
	if (queue->members.count && strcmp(queue->name, name) != 0)
		emit_queue(b, queue);
	queue->name = name;
	queue->surplus += (int64_t)count - 1;
	command_add_int(&queue->members, first->parking->order);
	add_field(&queue->members, first, count);
}

static struct command *trace_fields(struct batches *b, uint64_t id)
{
	uint64_t bucket = id >> TRACE_BUCKET_SHIFT;
	struct trace_batch *trace = &b->traces[bucket % OPEN_BATCHES];
	if (trace->id >> TRACE_BUCKET_SHIFT != bucket)
		emit_trace(b, trace);
	trace->id = id;
	return &trace->fields;
}

/* Adds b->value, which is the record of `first` or the pack of `count` items. */
static void add_value(struct batches *b, const struct item *first, size_t count)
{
	struct command *fields = &b->held;
	if (first->write == WRITE_RETIRE) {
		fields = trace_fields(b, first->id);
	} else if (first->write == WRITE_PARK) {
		fields = &b->parked;
		command_add_int(&b->due, first->parking->due_ms);
		add_field(&b->due, first, count);
		if (first->parking->queue[0])
			add_to_queue(b, first, count);
	}
	add_field(fields, first, count);
	command_add(fields, buf_bytes(&b->value));
	b->value.len = 0;
	count_entry(b);
}

static void add_single(struct batches *b, const struct item *item)
{
	record_add_head(&b->value, RECORD_FORMAT, queue_of(item));
	record_add_body(&b->value, item);
	add_value(b, item, 1);
}

static void add_draft_singly(struct batches *b)
{
	const struct pack_draft *draft = &b->draft;
	for (size_t i = 0; i < draft->count; i++) {
		record_add_head(&b->value, RECORD_FORMAT, queue_of(draft->items[i]));
		buf_add(&b->value, pack_draft_body(draft, i));
		add_value(b, draft->items[i], 1);
	}
}

static void add_draft_packed(struct batches *b)
{
	const struct pack_draft *draft = &b->draft;
	const struct item *first = draft->items[0];
	pack_encode(&b->value, draft, queue_of(first), first->write != WRITE_SAVE);
	add_value(b, first, draft->count);
	if (first->write != WRITE_SAVE)
		return;
	/* Their single records go, and at no other time does a pack have such twins. */
	for (size_t i = 0; i < draft->count; i++) {
		if (draft->items[i]->in_redis)
			release_single(b, draft->items[i]);
	}
	pack_join(first->id, draft->items, draft->count);
}

/* Parked items that have no queue, or are joined, are mostly claimed one by one. */
static bool may_pack(const struct batches *b, const struct item *item)
{
	const char *queue = queue_of(item);
	return b->shard->packs && item->type->may_pack && item->type->may_pack(item) &&
	       (item->write != WRITE_PARK || (queue[0] && queue[0] != 'j'));
}

static bool share_place(const struct item *a, const struct item *b)
{
	if (a->write != WRITE_PARK)
		return true;
	return a->parking->order == b->parking->order && a->parking->due_ms == b->parking->due_ms &&
	       !strcmp(a->parking->queue, b->parking->queue);
}

/* With its keys beside it, so that sorting need not visit the item. */
struct candidate {
	uint64_t id;
	enum item_write write;
	struct item *item; /* NULL once it is added */
};

static int compare_candidates(const void *first, const void *second)
{
	const struct candidate *a = first, *b = second;
	return a->write != b->write ? (int)a->write - (int)b->write : ids_compare(&a->id, &b->id);
}

/* Adds the first one, and with it those of the rest that can share its pack. */
static void add_with_neighbours(struct batches *b, struct candidate *first,
				const struct candidate *end)
{
	const struct item *leader = first->item;
	b->draft.count = 0;
	for (struct candidate *c = first;
	     c < end && c->write == first->write && c->id / PACK_BLOCK == first->id / PACK_BLOCK;
	     c++) {
		if (!c->item || !share_place(leader, c->item))
			continue;
		if (!pack_draft_add(&b->draft, c->item))
			add_single(b, c->item);
		c->item = NULL;
	}
	if (b->draft.count < PACK_MIN)
		add_draft_singly(b);
	else
		add_draft_packed(b);
}

static void add_items(struct batches *b, const struct group *group)
{
	struct candidate *candidates = xcalloc(group->items.count, sizeof(*candidates));
	struct candidate *end = candidates;
	for (size_t i = 0; i < group->items.count; i++) {
		struct item *item = group->items.items[i];
		if (item->write == WRITE_DELETE || item->write == WRITE_REVOKE)
			continue;
		if (may_pack(b, item))
			*end++ = (struct candidate){ item->id, item->write, item };
		else
			add_single(b, item);
	}
	qsort(candidates, (size_t)(end - candidates), sizeof(*candidates), compare_candidates);
	for (struct candidate *c = candidates; c < end; c++) {
		if (c->item)
			add_with_neighbours(b, c, end);
	}
	free(candidates);
}

void items_write(struct shard *shard, struct group *group)
{
	if (!group->items.count)
		return;
	struct batches b = { .shard = shard, .operations = &group->operations };
	leave_packs(&b, group);
	for (size_t i = 0; i < group->items.count; i++) {
		const struct item *item = group->items.items[i];
		if (item->in_redis && item->write != WRITE_SAVE)
			release_single(&b, item);
	}
	emit_on_held(&b, "HDEL", &b.released);
	add_items(&b, group);
	for (size_t i = 0; i < group->items.count; i++) {
		struct item *item = group->items.items[i];
		if (item->write == WRITE_REVOKE) {
			command_add_id(&b.revoked, item->id);
			count_entry(&b);
		}
		item->in_redis = item->write == WRITE_SAVE;
		item->gathered = false;
	}
	emit_all(&b);
	emit_on_held(&b, "HDEL", &b.released);
	buf_free(&b.draft.bodies);
	buf_free(&b.value);
}
