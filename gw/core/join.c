/*
 * Joins the parts of a long message. Each part is a message of its own, parked in a queue with its
 * siblings until all are there, whichever node took them. The first then carries the whole text,
 * and the records of the others, which end when it does.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/core/charge.h"
#include "gw/core/internal.h"

/* One message's parts in order, and after them the copies of parts that came twice. */
struct set {
	struct message **parts;
	size_t total;
	size_t count;
};

static struct udh_concat concat_of(const struct message *message)
{
	struct udh_concat concat;
	udh_find_concat(message->content.udh, &concat);
	return concat;
}

static bool came_before(const struct message *a, const struct message *b)
{
	if (a->accepted_ms != b->accepted_ms)
		return a->accepted_ms < b->accepted_ms;
	return a->item.id < b->item.id;
}

static bool is_waiting(const struct item *item)
{
	return item->held && message_of(item)->state == MESSAGE_JOINING;
}

/*
 * The earliest of each index make a set. A later part with the same bytes is a copy only if it came
 * before the set was complete; otherwise it begins another message under the same reference.
 */
static bool collect(struct set *set, struct item **items, size_t count)
{
	memset(set->parts, 0, set->total * sizeof(struct message *));
	for (size_t i = 0; i < count; i++) {
		if (!is_waiting(items[i]))
			continue;
		struct message *part = message_of(items[i]);
		struct message **slot = &set->parts[concat_of(part).index - 1];
		if (!*slot || came_before(part, *slot))
			*slot = part;
	}
	const struct message *last = set->parts[0];
	for (size_t i = 0; i < set->total; i++) {
		if (!set->parts[i])
			return false;
		last = came_before(last, set->parts[i]) ? set->parts[i] : last;
	}
	set->count = set->total;
	for (size_t i = 0; i < count; i++) {
		if (!is_waiting(items[i]))
			continue;
		struct message *part = message_of(items[i]);
		const struct message *chosen = set->parts[concat_of(part).index - 1];
		if (part != chosen && came_before(part, last) &&
		    bytes_equal(part->content.data, chosen->content.data))
			set->parts[set->count++] = part;
	}
	return true;
}

/* The octets are joined before they are decoded, since senders cut inside characters. */
static int join_content(struct sms_content *whole, struct buf *data, const struct set *set,
			struct why *why)
{
	*whole = set->parts[0]->content;
	bool mixed = false;
	for (size_t i = 0; i < set->total; i++)
		mixed |= set->parts[i]->content.coding != whole->coding;
	for (size_t i = 0; i < set->total; i++) {
		if (!mixed) {
			buf_add(data, set->parts[i]->content.data);
			continue;
		}
		int err = sms_to_utf8(data, &set->parts[i]->content, why);
		if (err)
			return err;
	}
	whole->coding = mixed ? SMS_UTF8 : whole->coding;
	whole->data = buf_bytes(data);
	return 0;
}

static void absorb(struct message *first, const struct set *set)
{
	struct buf members = { 0 };
	struct buf record = { 0 };
	for (size_t i = 1; i < set->count; i++) {
		struct message *part = set->parts[i];
		first->receipt |= part->receipt;
		first->priority = MAX(first->priority, part->priority);
		flow_leave_backlog(part);
		part->state = MESSAGE_JOINED;
		part->content.udh = part->content.data = part->tlvs = bytes_of(NULL, 0);
		record.len = 0;
		message_encode(&part->item, &record);
		buf_add_u8(&members, message_version(&part->item));
		buf_add_counted(&members, buf_bytes(&record));
		/* Its trace can be read meanwhile, but must not keep what the SP attached. */
		part->extra = bytes_of(NULL, 0);
		message_advance(part, ARRIVAL_NEW);
	}
	first->members = buf_bytes(&members);
	message_keep_bytes(first);
	buf_free(&members);
	buf_free(&record);
}

static enum refusal make_sendable(struct message *message, struct why *why)
{
	bool screened = message->kind != CDR_MO && message->kind != CDR_BROADCAST;
	enum refusal refusal =
		screened ? admission_screen_text(message->account, &message->content, why)
			 : REFUSAL_NONE;
	if (!refusal && content_is_push_text(message->account, bytes_of_string(message->service_id),
					     &message->content)) {
		struct buf storage = { 0 };
		refusal = content_compile(message_core(message), &message->content, &storage, why);
		if (!refusal)
			message_keep_bytes(message);
		buf_free(&storage);
	}
	unsigned parts = message->segments;
	if (!refusal)
		refusal = content_measure(message, why);
	return refusal ? refusal : charge_check_joined(message, parts, why);
}

static void send_joined(struct message *message, bool valid, struct why *why)
{
	enum refusal refusal = valid ? make_sendable(message, why) : REFUSAL_CONTENT;
	if (!refusal) {
		message_advance(message, ARRIVAL_NEW);
		return;
	}
	log_warn("account %s: the joined message %" PRIu64 " cannot be sent: %s",
		 message->account->name, message->item.id, why->text);
	message_core(message)->stats.refused[refusal]++;
	enum cause cause = refusal == REFUSAL_BLOCKED_WORD ? CAUSE_BLOCKED : CAUSE_BAD_CONTENT;
	message_finish(message, &(struct outcome){ .status = CDR_FAILED, .cause = cause });
}

static void hand_over_apart(const struct set *set)
{
	for (size_t i = 0; i < set->count; i++) {
		inbound_make_ready(set->parts[i]);
		message_advance(set->parts[i], ARRIVAL_NEW);
	}
}

static void join(const struct set *set)
{
	struct message *first = set->parts[0];
	struct sms_content whole;
	struct buf data = { 0 };
	struct why why;
	bool valid = !join_content(&whole, &data, set, &why);
	if (message_is_for_sp(first) && (!valid || inbound_parts_bound(&whole) > SMS_MAX_PARTS)) {
		hand_over_apart(set);
		buf_free(&data);
		return;
	}
	if (valid)
		first->content = whole;
	content_strip_concat(first);
	buf_free(&data);
	absorb(first, set);
	first->segments = (uint16_t)set->total;
	first->state = MESSAGE_QUEUED;

	if (!message_is_for_sp(first)) {
		send_joined(first, valid, &why);
		return;
	}
	inbound_make_ready(first);
	message_advance(first, ARRIVAL_NEW);
}

static void name_queue(char queue[ITEM_QUEUE_SIZE], const struct message *part)
{
	struct udh_concat concat = concat_of(part);
	snprintf(queue, ITEM_QUEUE_SIZE, "join:%s:%d:%u:%u:%zu:%s%s", part->account->name,
		 part->kind, concat.reference, concat.total, strlen(part->to), part->to,
		 part->from);
}

static void on_gathered(void *store, struct item **items, size_t count)
{
	if (!count)
		return;
	const struct message *any = message_of(items[0]);
	struct set set = { .total = concat_of(any).total };
	if (count > set.total) { /* there may be more sets than one claim gives */
		char queue[ITEM_QUEUE_SIZE];
		name_queue(queue, any);
		item_gather(store, any->item.shard, queue, (unsigned)set.total, on_gathered, store);
	}
	set.parts = xcalloc(set.total + count, sizeof(struct message *));
	while (collect(&set, items, count))
		join(&set);
	free(set.parts);
}

void join_wait(struct message *message, int64_t due_ms)
{
	struct store *store = message_store(message);
	struct udh_concat concat = concat_of(message);
	char queue[ITEM_QUEUE_SIZE];
	name_queue(queue, message);
	message_park(message, &(struct item_place){ due_ms, queue, concat.index }, ARRIVAL_NEW);
	item_gather(store, message->item.shard, queue, concat.total, on_gathered, store);
}

static void finish_member(struct message *member, struct message *first, unsigned parts_left)
{
	item_hold(message_store(first), &member->item, &message_type, member->item.id,
		  first->item.shard);
	if (member->trunk != first->trunk) {
		member->trunk = first->trunk;
		charge_rerouted(member);
	}
	inbound_reassign(member, first->account);
	member->protocol = first->kind == CDR_MO ? first->protocol : member->protocol;
	member->sent_ms = first->sent_ms;
	member->bearer = first->bearer;
	memcpy(member->first_part.smsc_id, first->parts[0].smsc_id, MESSAGE_SMSC_ID_SIZE);
	/* The CDRs of all the parts add up to the SMS that were sent. */
	member->segments = (uint16_t)(first->segments / parts_left);
	first->segments -= member->segments;
	message_finish(member, &first->outcome);
}

void join_finish_members(struct message *message)
{
	struct reader members = reader_of(message->members);
	message->members = bytes_of(NULL, 0);
	unsigned parts_left = 1;
	for (struct reader r = members; r.left; parts_left++) {
		read_u8(&r);
		read_counted(&r);
	}
	for (; parts_left > 1; parts_left--) {
		uint8_t version = read_u8(&members);
		struct reader record = reader_of(read_counted(&members));
		struct item *item = message_decode(message_core(message), version, &record);
		if (item)
			finish_member(message_of(item), message, parts_left);
		else
			log_error("a part of message %" PRIu64 " is damaged", message->item.id);
	}
}
