/*
 * The life of a message. Its stored state alone decides its next step, so the same code runs when
 * it is new, when it comes back from Redis or from a consumer, and after a crash.
 */
#include <inttypes.h>

#include "base/clock.h"
#include "gw/core/bearer.h"
#include "gw/core/charge.h"
#include "gw/core/internal.h"
#include "gw/store/cdr.h"
#include "gw/store/number.h"
#include "gw/store/transfer.h"

enum {
	JOIN_LAST_TRY_MS = 100,
	KEPT_TEXT_BYTES = 512, /* more than this is worth freeing while a receipt is awaited */
};

int64_t message_deadline(const struct message *message)
{
	const struct node_conf *node = &message_core(message)->config->node;
	switch (message->state) {
	case MESSAGE_JOINING:
		return message->accepted_ms + node->join_seconds * INT64_C(1000);
	case MESSAGE_SENT:
		return message->expires_ms + node->receipt_grace_seconds * INT64_C(1000);
	case MESSAGE_REPORT:
	case MESSAGE_NOTICE:
		return message->finished_ms + node->report_hours * INT64_C(3600000);
	default:
		return message->expires_ms;
	}
}

void message_unspot(struct message *message)
{
	if (message->spot == SPOT_LANE)
		lane_remove(message);
	else if (message->spot != SPOT_NONE)
		awaiting_remove(message);
}

void message_park(struct message *message, const struct item_place *place, enum arrival arrival)
{
	/* It may yet be refused, and cannot be taken back from another node: on_saved() goes on. */
	if (message->fresh && nodes_have_others(message_core(message)->nodes)) {
		item_save(message_store(message), &message->item);
		return;
	}
	bool owed_receipts = message->receipt && !message_has_ended(message) &&
			     message_count_parts(message, PART_SENT);
	if (owed_receipts && arrival != ARRIVAL_INDEXED) {
		awaiting_index(message);
		return;
	}
	awaiting_unlist_parts(message);
	item_park(message_store(message), &message->item, place);
}

static void write_cdr(const struct message *message)
{
	struct core *core = message_core(message);
	enum cdr_status status = message->outcome.status;
	struct cdr cdr;
	char error[OUTCOME_ERROR_SIZE];
	message_cdr(&cdr, error, message);
	charge_settle(message, &cdr);
	store_cdr_add(core->store, message->item.shard, &cdr);

	bool passed = status == CDR_DELIVERED || status == CDR_SENT;
	if (message->kind == CDR_MO)
		message_tally(message, passed ? TALLY_MO_PASSED : TALLY_MO_FAILED, 1);
	else
		message_tally(message, passed ? TALLY_MT_PASSED : TALLY_MT_FAILED, 1);
	core->stats.finished[message->kind][status]++;
	message->account->finished[status]++;
}

static bool wants_report(const struct message *message)
{
	enum cdr_status status = message->outcome.status;
	if (message->report == REPORT_ON_FAILURE)
		return status != CDR_DELIVERED && status != CDR_SENT;
	return message->report == REPORT_ALWAYS;
}

static void drop_content(struct message *message)
{
	message->content.udh = message->content.data = bytes_of(NULL, 0);
}

void message_close_report(struct message *message)
{
	if (message->state == MESSAGE_NOTICE) {
		item_delete(message_store(message), &message->item);
		return;
	}
	message->state = MESSAGE_DONE;
	message->tlvs = message->extra = bytes_of(NULL, 0);
	item_retire(message_store(message), &message->item);
}

void message_finish(struct message *message, const struct outcome *outcome)
{
	awaiting_unlist_parts(message);
	/* After so long the SMSC may have given its id to another message. The entry expires
	 * anyway. */
	if (outcome->cause != CAUSE_NO_RECEIPT)
		awaiting_unindex(message);
	flow_leave_backlog(message);
	/* A link has seen to a file that it decided on, and an expired one goes by itself. */
	if (message_is_file(message) && !message->decided && outcome->status != CDR_EXPIRED)
		store_transfer_abandon(message_store(message), message->item.shard,
				       message->item.id, message->tlvs);
	/* A decided message has its receipt's TLVs. Otherwise they are still the submit's. */
	if (!message->decided)
		message->tlvs = bytes_of(NULL, 0);
	message->outcome = *outcome;
	message->finished_ms = clock_wall_ms();
	message->state = MESSAGE_REPORT;
	message->not_before_ms = 0;
	message->attempts = 0;
	message->part_count = 1;
	drop_content(message);
	bearer_delete_body(message);
	if (message->members.len)
		join_finish_members(message);
	write_cdr(message);

	if (!wants_report(message)) {
		message_close_report(message);
		return;
	}
	message->deliver_id = core_take_ids(message_core(message), 1);
	lane_offer(message, ARRIVAL_NEW);
}

void message_notify(const struct message *message, enum notice notice, const char *stat)
{
	if (!(message->notices & notice))
		return;
	struct core *core = message_core(message);
	struct buf record = { 0 };
	message_encode(&message->item, &record);
	struct reader r = reader_of(buf_bytes(&record));
	struct message *copy = message_of(message_decode(core, message_type.version, &r));
	buf_free(&record);

	uint64_t id = core_take_ids(core, 2);
	item_hold(core->store, &copy->item, &message_type, id, message->item.shard);
	copy->deliver_id = id + 1;
	copy->state = MESSAGE_NOTICE;
	copy->notice = notice;
	copy->receipt = copy->in_backlog = false;
	copy->finished_ms = clock_wall_ms();
	copy->not_before_ms = 0;
	copy->attempts = 0;
	copy->part_count = 1;
	copy->tlvs = copy->members = bytes_of(NULL, 0);
	drop_content(copy);
	copy->outcome = (struct outcome){ .status = CDR_SENT };
	bytes_to_string(copy->outcome.stat, sizeof(copy->outcome.stat), bytes_of_string(stat));
	lane_offer(copy, ARRIVAL_NEW);
}

/* A fresh message may yet be refused, and a CDR cannot be taken back: on_saved() comes back here.
 */
static void end(struct message *message, enum cdr_status status, enum cause cause)
{
	if (message->fresh)
		item_save(message_store(message), &message->item);
	else
		message_finish(message, &(struct outcome){ .status = status, .cause = cause });
}

static void wait_for_outlet(struct message *message, enum arrival arrival, int64_t now_ms)
{
	if (message->not_before_ms <= now_ms) {
		lane_offer(message, arrival);
		return;
	}
	int64_t due_ms = MIN(message->not_before_ms, message_deadline(message));
	message_park(message, &(struct item_place){ .due_ms = due_ms }, arrival);
}

static void advance_joining(struct message *message, enum arrival arrival, int64_t now_ms)
{
	/* After a crash all the parts may be here, gathered and not yet joined, however late it is.
	 */
	const struct core *core = message_core(message);
	if (now_ms < message_deadline(message) || !core->loaded ||
	    nodes_are_unsettled(core->nodes)) {
		join_wait(message, MAX(message_deadline(message), now_ms + JOIN_LAST_TRY_MS));
	} else if (message_is_for_sp(message)) {
		inbound_make_ready(message);
		message_advance(message, ARRIVAL_NEW);
	} else {
		log_warn("account %s: message %" PRIu64 " is a part whose siblings never came",
			 message->account->name, message->item.id);
		end(message, CDR_FAILED, CAUSE_PARTS_MISSING);
	}
}

static void advance_sent(struct message *message, enum arrival arrival, int64_t now_ms)
{
	int64_t deadline_ms = message_deadline(message);
	if (message->decided)
		message_finish(message, &message->outcome);
	else if (!message->receipt)
		end(message, CDR_SENT, CAUSE_NONE);
	else if (now_ms >= deadline_ms)
		end(message, CDR_UNKNOWN, CAUSE_NO_RECEIPT);
	else if (arrival == ARRIVAL_INDEXED)
		message_park(message, &(struct item_place){ .due_ms = deadline_ms }, arrival);
	else
		awaiting_hold(message);
}

static void become_sent(struct message *message, int64_t now_ms)
{
	message_notify(message, NOTICE_SENT, "");
	flow_leave_backlog(message);
	message->state = MESSAGE_SENT;
	message->tlvs = message->decided ? message->tlvs : bytes_of(NULL, 0);
	bool large = message->content.data.len > KEPT_TEXT_BYTES;
	drop_content(message);
	if (large)
		message_keep_bytes(message);
	item_save(message_store(message), &message->item);
	advance_sent(message, ARRIVAL_NEW, now_ms);
}

static void advance_queued(struct message *message, enum arrival arrival, int64_t now_ms)
{
	if (arrival == ARRIVAL_CLAIMED && lane_sweep(message))
		return;
	bool moves = route_has_other_way(message->trunk, message->route);
	if (!message_count_parts(message, PART_UNSENT))
		become_sent(message, now_ms);
	else if (message->decided)
		message_finish(message, &message->outcome);
	else if (message->billing_only)
		end(message, CDR_SENT, CAUSE_NONE);
	else if (now_ms >= message->expires_ms)
		end(message, CDR_EXPIRED, CAUSE_NOT_SENT);
	else if ((moves && !route_again(message)) ||
		 (message_is_file(message) && !trunk_carries_files(message->trunk)))
		end(message, CDR_FAILED, CAUSE_NO_ROUTE);
	else
		wait_for_outlet(message, moves ? ARRIVAL_NEW : arrival, now_ms);
}

static void advance_inbound(struct message *message, enum arrival arrival, int64_t now_ms)
{
	if (message->decided) {
		end(message, message->outcome.status, message->outcome.cause);
		return;
	}
	if (now_ms < message_deadline(message)) {
		wait_for_outlet(message, arrival, now_ms);
		return;
	}
	log_warn("account %s: inbound message %" PRIu64 " was not taken in time",
		 message->account->name, message->item.id);
	end(message, CDR_EXPIRED, CAUSE_SP_ABSENT);
}

static void advance_report(struct message *message, enum arrival arrival, int64_t now_ms)
{
	if (now_ms < message_deadline(message)) {
		wait_for_outlet(message, arrival, now_ms);
		return;
	}
	log_warn("account %s: the report on message %" PRIu64 " was not taken in time",
		 message->account->name, message->known_id);
	message_core(message)->stats.reports_dropped++;
	message_close_report(message);
}

static void advance_closed(struct message *message, enum arrival arrival, int64_t now_ms)
{
	item_retire(message_store(message), &message->item);
}

void message_advance(struct message *message, enum arrival arrival)
{
	static void (*const steps[MESSAGE_STATES])(struct message *, enum arrival, int64_t) = {
		[MESSAGE_JOINING] = advance_joining, [MESSAGE_JOINED] = advance_closed,
		[MESSAGE_QUEUED] = advance_queued,   [MESSAGE_SENT] = advance_sent,
		[MESSAGE_INBOUND] = advance_inbound, [MESSAGE_REPORT] = advance_report,
		[MESSAGE_DONE] = advance_closed,     [MESSAGE_NOTICE] = advance_report,
	};
	steps[message->state](message, arrival, clock_wall_ms());
}

static void tally_accepted(const struct message *message, int amount)
{
	message_tally(message, message->kind == CDR_MO ? TALLY_MO_ACCEPTED : TALLY_MT_ACCEPTED,
		      amount);
	if (message->leads_submit)
		message_tally(message, TALLY_MT_SUBMITS, amount);
}

void message_begin(struct message *message)
{
	struct core *core = message_core(message);
	item_hold(core->store, &message->item, &message_type, message->item.id,
		  message->account->shard);
	message->fresh = true;
	message->fresh_bytes = (uint32_t)message_size(message);
	core->uncommitted_bytes += message->fresh_bytes;
	tally_accepted(message, 1);
	char handset[MESSAGE_ADDRESS_SIZE];
	store_number_add(core->store, message->item.shard, message_handset(handset, message),
			 message->item.id);

	message_advance(message, ARRIVAL_NEW);
}

void message_revoke(struct message *message)
{
	message_unspot(message);
	tally_accepted(message, -1);
	if (message->kind != CDR_MO)
		admission_undo(message);
	item_revoke(message_store(message), &message->item);
}

static void on_resume(struct item *item)
{
	if (message_of(item)->spot == SPOT_NONE)
		message_advance(message_of(item), ARRIVAL_CLAIMED);
}

static void on_saved(struct item *item)
{
	struct message *message = message_of(item);

	if (message->spot == SPOT_LANE)
		lane_wake(message->lane);
	if (!message->fresh)
		return;
	message->fresh = false;
	message_core(message)->uncommitted_bytes -= message->fresh_bytes;
	brake_review(message_core(message));
	if (item->held && message->spot == SPOT_NONE)
		message_advance(message, ARRIVAL_NEW);
}

static void on_adopt(struct item *item)
{
	if (!message_has_ended(message_of(item)))
		awaiting_list_parts(message_of(item));
}

/* A joined part is retired again when the whole ends. */
static bool may_pack(const struct item *item)
{
	return message_of(item)->state != MESSAGE_JOINED;
}

static void on_free(struct item *item)
{
	message_free(message_of(item));
}

const struct item_type message_type = {
	.code = ITEM_MESSAGE,
	.version = 2,
	.version_of = message_version,
	.may_pack = may_pack,
	.encode = message_encode,
	.decode = message_decode,
	.adopt = on_adopt,
	.resume = on_resume,
	.saved = on_saved,
	.free = on_free,
};
