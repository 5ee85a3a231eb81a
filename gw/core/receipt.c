/*
 * Applies receipts. One whose message is not in memory becomes a stray: it is stored, so that the
 * SMSC can be answered, and looks for its message in Redis and among the other nodes, again and
 * again, until it gives up.
 */
#include "gw/core/receipt.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/core/internal.h"
#include "gw/store/smsc_id.h"

enum {
	RETRY_MIN_MS = 50,
	RETRY_MIN_SHARED_MS = 400, /* which leaves another node time to claim it */
	RETRY_MAX_MS = 5000,
	/* Beyond the link's response time-out, after which no early receipt's response can come. */
	PATIENCE_MS = 30000,
	/* Nodes' clocks may differ, so among them a stray also looks this often before it gives up.
	 */
	SHARED_MISSES = 8,
	SKEW_MS = 60000,
};

struct stray {
	struct item item;
	struct trunk *trunk;
	int64_t received_ms;
	unsigned misses;
	bool parked;
	struct receipt receipt;
	char smsc_id[MESSAGE_SMSC_ID_SIZE];
	uint8_t tlvs[];
};

static bool is_success(const struct outcome *outcome)
{
	return outcome->status == CDR_DELIVERED || outcome->status == CDR_SENT;
}

/* A long message is delivered when all its parts are, and has failed as soon as one has. */
static void apply(struct message_part *part, const struct receipt *receipt)
{
	struct message *message = part->message;
	if (part->state == PART_DELIVERED || message->decided)
		return;
	if (!receipt->final) {
		message_notify(message, NOTICE_INTERMEDIATE, receipt->outcome.stat);
		return;
	}
	item_save(message_store(message), &message->item);
	if (is_success(&receipt->outcome)) {
		part->state = PART_DELIVERED;
		if (message_count_parts(message, PART_DELIVERED) < message->part_count)
			return;
	}
	message->decided = true;
	histogram_add(&message_core(message)->stats.to_receipt, clock_wall_ms() - message->sent_ms);
	message->outcome = receipt->outcome;
	message->tlvs = bytes_of(NULL, 0);
	if (message->spot == SPOT_CONSUMER) /* the link is reading its bytes, and will end it */
		return;
	if (receipt->tlvs.len) {
		message->tlvs = receipt->tlvs;
		message_keep_bytes(message);
	}
	message_unspot(message);
	message_advance(message, ARRIVAL_NEW);
}

static struct stray *stray_of(const struct item *item)
{
	return CONTAINER_OF(item, struct stray, item);
}

static struct stray *stray_new(struct trunk *trunk, const struct receipt *receipt,
			       int64_t received_ms)
{
	struct stray *stray = xcalloc(1, sizeof(*stray) + receipt->tlvs.len);
	stray->trunk = trunk;
	stray->received_ms = received_ms;
	stray->receipt = *receipt;
	bytes_to_string(stray->smsc_id, sizeof(stray->smsc_id), receipt->smsc_id);
	stray->receipt.smsc_id = bytes_of_string(stray->smsc_id);
	struct writer w = writer_of(stray->tlvs, receipt->tlvs.len);
	write_bytes(&w, receipt->tlvs);
	stray->receipt.tlvs = writer_bytes(&w);
	return stray;
}

static void on_applied(const struct completion *done, int err)
{
	struct stray *stray = done->owner;
	item_delete(stray->trunk->core->store, &stray->item);
}

/*
 * SMSCs reuse ids, so a message that was accepted after the receipt came is not its message. The
 * clock can step back and our ids start again each year, so both must say so. Another node's clock
 * says little.
 */
static bool is_younger(const struct message *message, const struct stray *stray)
{
	bool one_clock = id_gateway(message->item.id) == id_gateway(stray->item.id);
	return message->accepted_ms > stray->received_ms + (one_clock ? 0 : SKEW_MS) &&
	       message->item.id > stray->item.id;
}

static bool match(struct stray *stray)
{
	struct message_part *part = awaiting_find(stray->trunk, stray->smsc_id);
	if (!part || is_younger(part->message, stray))
		return false;
	unsigned shard = part->message->item.shard;
	apply(part, &stray->receipt);
	store_after(stray->trunk->core->store, shard,
		    (struct completion){ .fn = on_applied, .owner = stray });
	return true;
}

static void try_later(struct stray *stray, bool missed)
{
	struct core *core = stray->trunk->core;
	const struct link_conf *conf = stray->trunk->conf;
	int64_t now_ms = clock_wall_ms();
	int64_t age_ms = now_ms - stray->received_ms;
	bool shared = nodes_have_others(core->nodes);
	stray->misses += missed;
	if (missed && !nodes_are_unsettled(core->nodes) &&
	    (!shared || stray->misses >= SHARED_MISSES) &&
	    age_ms > PATIENCE_MS + (conf ? conf->response_timeout_seconds * INT64_C(1000) : 0)) {
		log_info("link %s: the receipt for %s matches no message, or came twice",
			 stray->trunk->name, stray->smsc_id);
		core->stats.receipts_unmatched++;
		item_delete(core->store, &stray->item);
		return;
	}
	int64_t least_ms = shared ? RETRY_MIN_SHARED_MS : RETRY_MIN_MS;
	int64_t delay_ms = MIN(MAX(age_ms, least_ms), RETRY_MAX_MS);
	stray->parked = true;
	item_park(core->store, &stray->item, &(struct item_place){ .due_ms = now_ms + delay_ms });
}

/* Its message may be in another node's memory, where no index leads. That node can claim it now. */
static void on_saved(struct item *item)
{
	const struct stray *stray = stray_of(item);
	if (!stray->parked)
		return;
	uint8_t name[8 + CONFIG_NAME_MAX + MESSAGE_SMSC_ID_SIZE + 2];
	struct writer w = writer_of(name, sizeof(name));
	write_u64(&w, item->id);
	write_u8(&w, (uint8_t)strlen(stray->trunk->name));
	write_bytes(&w, bytes_of_string(stray->trunk->name));
	write_bytes(&w, stray->receipt.smsc_id);
	notes_post(stray->trunk->core->notes, NOTE_RECEIPT, writer_bytes(&w), 0);
}

static void on_claimed(const struct completion *done, int err)
{
}

void receipt_hear(void *arg, struct bytes name, int64_t value)
{
	struct core *core = arg;
	struct reader r = reader_of(name);
	uint64_t id = read_u64(&r);
	const struct trunk *trunk = core_trunk_named(core, read_bytes(&r, read_u8(&r)));
	char smsc_id[MESSAGE_SMSC_ID_SIZE];
	bytes_to_string(smsc_id, sizeof(smsc_id), read_bytes(&r, r.left));
	if (!core->draining && awaiting_find(trunk, smsc_id))
		item_fetch(core->store, smsc_id_shard(&(struct smsc_id){ trunk->name, smsc_id }),
			   id, (struct completion){ .fn = on_claimed });
}

static void on_fetched(const struct completion *done, int err)
{
	if (!match(done->owner))
		try_later(done->owner, true);
}

static void on_found(void *arg, unsigned shard, uint64_t id, int err)
{
	struct stray *stray = arg;
	if (match(stray))
		return;
	if (err)
		try_later(stray, err == -ENOENT);
	else
		item_fetch(stray->trunk->core->store, shard, id,
			   (struct completion){ .fn = on_fetched, .owner = stray });
}

static void seek(struct item *item)
{
	struct stray *stray = stray_of(item);
	struct smsc_id key = { stray->trunk->name, stray->smsc_id };
	if (!match(stray))
		smsc_id_find(stray->trunk->core->store, &key, on_found, stray);
}

int receipt_take(struct trunk *trunk, const struct receipt *receipt, struct completion done)
{
	struct core *core = trunk->core;
	struct receipt bounded = *receipt;
	if (bounded.tlvs.len > MESSAGE_EXTRA_MAX)
		bounded.tlvs = bytes_of(NULL, 0);
	char smsc_id[MESSAGE_SMSC_ID_SIZE];
	bytes_to_string(smsc_id, sizeof(smsc_id), receipt->smsc_id);

	struct message_part *part = awaiting_find(trunk, smsc_id);
	unsigned shard = part ? part->message->item.shard
			      : smsc_id_shard(&(struct smsc_id){ trunk->name, smsc_id });
	enum store_state state = store_shard_state(core->store, shard);
	if (state != STORE_UP && state != STORE_FULL)
		return -EAGAIN;
	trunk->receipts++;
	if (part) {
		store_then(core->store, shard, done);
		apply(part, &bounded);
		return 0;
	}
	struct stray *stray = stray_new(trunk, &bounded, clock_wall_ms());
	item_hold(core->store, &stray->item, &stray_type, core_take_ids(core, 1), shard);
	item_save(core->store, &stray->item);
	store_then(core->store, shard, done);
	seek(&stray->item);
	return 0;
}

static void encode(const struct item *item, struct buf *out)
{
	const struct stray *stray = stray_of(item);
	buf_add_counted_string(out, stray->trunk->name);
	buf_add_varint(out, (uint64_t)stray->received_ms);
	buf_add_counted(out, stray->receipt.smsc_id);
	buf_add_u8(out, stray->receipt.final);
	outcome_encode(out, &stray->receipt.outcome);
	buf_add_counted(out, stray->receipt.tlvs);
	buf_add_varint(out, stray->misses);
}

static struct item *decode(void *core, uint8_t version, struct reader *r)
{
	struct receipt receipt;
	struct bytes link = read_counted(r);
	int64_t received_ms = read_time_ms(r);
	receipt.smsc_id = read_counted(r);
	receipt.final = read_u8(r);
	outcome_decode(&receipt.outcome, r);
	receipt.tlvs = read_counted(r);
	uint64_t misses = r->left ? read_varint(r) : 0; /* earlier releases do not write it */
	if (r->failed || link.len > CONFIG_NAME_MAX)
		return NULL;
	struct stray *stray = stray_new(core_trunk_named(core, link), &receipt, received_ms);
	stray->misses = (unsigned)misses;
	return &stray->item;
}

static void free_stray(struct item *item)
{
	free(stray_of(item));
}

const struct item_type stray_type = {
	.code = ITEM_RECEIPT,
	.version = 1,
	.encode = encode,
	.decode = decode,
	.resume = seek,
	.saved = on_saved,
	.free = free_stray,
};
