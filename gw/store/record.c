/*
 * Items as Redis holds them. A record is the store format, the length and name of the queue that it
 * is parked in (commit.lua reads these), the item's type and version, and then its own bytes.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "gw/store/internal.h"

enum {
	BATCH_ARGS_MAX = 2 * CLAIM_MAX,
	/* Dropping this many bits of an id leaves its time, to 8 seconds. */
	TRACE_BUCKET_SHIFT = 41,
	OPEN_BATCHES = 8,
};

/* Variadic commands, each for one key. A full one is moved into `operations` and begun again. */
struct batches {
	struct shard *shard;
	struct command *operations;
	struct command released; /* ids that leave the node's held hash */
	struct command held;
	struct command parked;
	struct command due;
	struct command revoked;
	struct queue_batch {
		const char *name;
		struct command members;
	} queues[OPEN_BATCHES];
	struct trace_batch {
		uint64_t id;
		struct command fields;
	} traces[OPEN_BATCHES];
	struct buf record;
};

void record_add_trace_key(struct command *command, unsigned shard, uint64_t id)
{
	char bucket[8];
	snprintf(bucket, sizeof(bucket), "%06x", (unsigned)(id >> TRACE_BUCKET_SHIFT));
	command_add_key(command, shard, "trace:", bytes_of_string(bucket));
}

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
	struct command head = { 0 };
	command_add_string(&head, verb);
	command_add_key(&head, b->shard->index, name, bytes_of_string(rest));
	emit(b->operations, &head, args);
}

static void emit_queue(struct batches *b, struct queue_batch *queue)
{
	if (!queue->members.count)
		return;
	emit_on(b, "ZADD", "queue:", queue->name, &queue->members);
	struct command name = { 0 };
	command_add_string(&name, queue->name);
	group_add_operation(b->operations, "d", &name);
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

/* Releases come first: an id that is retired and held anew in one group must end up held. */
static void emit_all(struct batches *b)
{
	const char *node = b->shard->store->config->node.gateway_code;
	emit_on(b, "HDEL", "held:", node, &b->released);
	emit_on(b, "HSET", "held:", node, &b->held);
	emit_on(b, "HSET", "parked", "", &b->parked);
	emit_on(b, "ZADD", "due", "", &b->due);
	for (size_t i = 0; i < OPEN_BATCHES; i++) {
		emit_queue(b, &b->queues[i]);
		emit_trace(b, &b->traces[i]);
	}
	if (b->revoked.count)
		group_add_operation(b->operations, "x", &b->revoked);
}

static void add_record(struct batches *b, struct command *fields, const struct item *item,
		       const char *queue)
{
	struct buf *record = &b->record;
	record->len = 0;
	buf_add_u8(record, STORE_FORMAT);
	buf_add_u8(record, (uint8_t)strlen(queue));
	buf_add_string(record, queue);
	buf_add_u8(record, item->type->code);
	buf_add_u8(record,
		   item->type->version_of ? item->type->version_of(item) : item->type->version);
	item->type->encode(item, record);
	command_add_id(fields, item->id);
	command_add(fields, buf_bytes(record));
}

static void add_parked(struct batches *b, const struct item *item)
{
	const struct item_parking *parking = item->parking;
	add_record(b, &b->parked, item, parking->queue);
	command_add_int(&b->due, parking->due_ms);
	command_add_id(&b->due, item->id);
	if (!parking->queue[0])
		return;

	uint32_t hash = bytes_hash(bytes_of_string(parking->queue));
	struct queue_batch *queue = &b->queues[hash % OPEN_BATCHES];
	if (queue->members.count && strcmp(queue->name, parking->queue) != 0)
		emit_queue(b, queue);
	queue->name = parking->queue;
	command_add_int(&queue->members, parking->order);
	command_add_id(&queue->members, item->id);
}

static void add_retired(struct batches *b, const struct item *item)
{
	uint64_t bucket = item->id >> TRACE_BUCKET_SHIFT;
	struct trace_batch *trace = &b->traces[bucket % OPEN_BATCHES];
	if (trace->id >> TRACE_BUCKET_SHIFT != bucket)
		emit_trace(b, trace);
	trace->id = item->id;
	add_record(b, &trace->fields, item, "");
}

static void add_item(struct batches *b, struct item *item)
{
	if (item->write == WRITE_SAVE)
		add_record(b, &b->held, item, "");
	else if (item->write == WRITE_PARK)
		add_parked(b, item);
	else if (item->write == WRITE_RETIRE)
		add_retired(b, item);
	else if (item->write == WRITE_REVOKE)
		command_add_id(&b->revoked, item->id);

	if (item->in_redis && item->write != WRITE_SAVE)
		command_add_id(&b->released, item->id);
	item->in_redis = item->write == WRITE_SAVE;
	item->gathered = false;
}

void records_write(struct shard *shard, struct group *group)
{
	struct batches b = { .shard = shard, .operations = &group->operations };
	for (size_t i = 0; i < group->items.count; i++) {
		add_item(&b, group->items.items[i]);
		if ((i + 1) % (BATCH_ARGS_MAX / 2) == 0)
			emit_all(&b);
	}
	emit_all(&b);
	buf_free(&b.record);
}

int record_decode(struct item **out, const struct store *store, unsigned shard, uint64_t id,
		  struct bytes record)
{
	struct reader r = reader_of(record);
	if (read_u8(&r) > STORE_FORMAT)
		return -EPROTONOSUPPORT;
	read_bytes(&r, read_u8(&r));
	uint8_t code = read_u8(&r);
	uint8_t version = read_u8(&r);
	if (r.failed || !code)
		return -EBADMSG;
	const struct item_type *type = code < ITEM_CODES ? store->types[code].type : NULL;
	if (!type || version > type->version)
		return -EPROTONOSUPPORT;

	struct item *item = type->decode(store->types[code].arg, version, &r);
	if (!item)
		return -EBADMSG;
	*item = (struct item){ .id = id, .type = type, .shard = (uint8_t)shard };
	*out = item;
	return 0;
}
