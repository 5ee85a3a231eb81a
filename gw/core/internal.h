/* What the files of the core share. */
#pragma once

#include <limits.h>

#include "gw/core/core.h"
#include "gw/store/meter.h"
#include "gw/store/tally.h"

/* Why a message needs a place, which decides whether it may stay in memory. */
enum arrival {
	ARRIVAL_NEW,	  /* or changed: it has to be written */
	ARRIVAL_CLAIMED,  /* from Redis, unchanged */
	ARRIVAL_RETURNED, /* by a consumer, for the head of its queue */
	ARRIVAL_INDEXED,  /* Redis can now find it by its SMSC ids */
};

extern const struct item_type message_type;
extern const struct item_type stray_type;

static inline struct message *message_of(const struct item *item)
{
	return item ? CONTAINER_OF(item, struct message, item) : NULL;
}

static inline struct core *message_core(const struct message *message)
{
	return message->account->core;
}

static inline struct store *message_store(const struct message *message)
{
	return message->account->core->store;
}

/* An inbound message for one of our SPs, rather than for another gateway. */
static inline bool message_is_for_sp(const struct message *message)
{
	return message->kind == CDR_MO && message->account != message_core(message)->transit;
}

/* registry.c */
struct registry *registry_new(void);
void registry_free(struct registry *registry);
/* Points the accounts and trunks at core->config. */
void registry_configure(struct core *core);
struct account *core_account_named(struct core *core, struct bytes name);
/* A copy that lasts, the same for the same name. NULL for none. */
const char *core_route_name(struct core *core, struct bytes name);

/* A link that only another node has is left to that node while it is up there. */
static inline bool trunk_is_gone(const struct trunk *trunk)
{
	return !trunk->conf && trunk != &trunk->core->broadcasts &&
	       trunk->outlet.rank_elsewhere == UINT_MAX;
}

/* message.c */
struct message *message_new(struct account *account);
void message_free(struct message *message);
/* Makes it own copies of what content, tlvs, extra, charge and members point at now. */
void message_keep_bytes(struct message *message);
size_t message_size(const struct message *message);
/* Gives it that many unsent parts. */
void message_set_parts(struct message *message, unsigned count);
unsigned message_count_parts(const struct message *message, enum part_state state);
/* Moves one of its account's meters: on condition while it is in intake, and otherwise for good. */
void message_meter(const struct message *message, enum meter meter, int64_t period, int64_t amount);
void message_tally(const struct message *message, enum tally tally, int amount);

/* record.c */
uint8_t message_version(const struct item *item);
void message_encode(const struct item *item, struct buf *out);
struct item *message_decode(void *core, uint8_t version, struct reader *r);

/* life.c */
/* Takes the next step of a held message that is in no spot. It may release the message. */
void message_advance(struct message *message, enum arrival arrival);
/* Makes a new message held, and writes it. It is `fresh` until that is confirmed. */
void message_begin(struct message *message);
/* Undoes message_begin() after store_then() has given up. */
void message_revoke(struct message *message);
/* Takes it out of its lane, or out of the wait for receipts. Not for one on loan. */
void message_unspot(struct message *message);
void message_park(struct message *message, const struct item_place *place, enum arrival arrival);
/* Writes the final state and the CDR, and queues the report. It must be in no spot. */
void message_finish(struct message *message, const struct outcome *outcome);
/* Ends a report or notice, confirmed or not. */
void message_close_report(struct message *message);
/* When it stops waiting in its present state. */
int64_t message_deadline(const struct message *message);
/* Queues a notice if the SP asked for that one. */
void message_notify(const struct message *message, enum notice notice, const char *stat);

/* route.c */
/* Up, or down for too short a time to give up on. */
bool trunk_is_usable(const struct trunk *trunk);
/* Sets its link and route, unless there is none. `wanted` names a link, or is empty. */
bool route_message(struct message *message, struct bytes wanted);
/* Whether what waits for a link on that route should move. */
bool route_has_other_way(const struct trunk *trunk, const char *route_name);
/* Moves such a message, or ties it to its link. False if it has no link at all. */
bool route_again(struct message *message);
/* Ties it to another link, and advances it. */
void route_forward(struct message *message, struct trunk *to);

/* flow.c */
/* Has Redis hold its commits to its quota and backlog, which other nodes use too. */
void flow_set_limits(struct account *account);
enum refusal flow_admit(struct account *account, struct why *why);
enum refusal flow_count(struct message *message, struct why *why);
/* Takes parts from its rate, whichever node accepted them. */
void flow_take_rate(struct account *account, int parts);
void flow_uncount(struct message *message);
void flow_leave_backlog(struct message *message);
bool flow_is_quiet(const struct account *account, unsigned priority, int64_t now_ms);

/* admission.c. A refusal counts nothing. The message's charge borrows from `charge`. */
enum refusal admission_count(struct message *message, struct buf *charge, struct why *why);
void admission_undo(struct message *message);
enum refusal admission_screen_text(const struct account *account, const struct sms_content *text,
				   struct why *why);

/* content.c */
bool content_is_push_text(const struct account *account, struct bytes service_id,
			  const struct sms_content *content);
/* Replaces such a text by its push, whose bytes go in `storage`. */
enum refusal content_compile(struct core *core, struct sms_content *content, struct buf *storage,
			     struct why *why);
/* Checks a whole content against the message's link or area, and sets its parts and segments. */
enum refusal content_measure(struct message *message, struct why *why);
/* Checks and sets the schedule and the validity, where 0 is the default. */
enum refusal content_set_times(struct message *message, int64_t schedule_ms, int64_t expires_ms,
			       int64_t now_ms, struct why *why);
void content_strip_concat(struct message *message);

/* outlet.c and lane.c */
void outlet_init(struct outlet *outlet, struct core *core);
void outlet_wake(struct outlet *outlet);
/* Whether it has a consumer that no other node's outranks. */
bool outlet_is_open(const struct outlet *outlet);
/* It may have opened or closed. */
void outlet_review(struct outlet *outlet);
void lanes_wake_all(struct lanes *lanes);
struct lanes *lanes_new(struct core *core);
void lanes_free(struct lanes *lanes);
/* Queues a message for its link or its SP, in memory or in Redis. */
void lane_offer(struct message *message, enum arrival arrival);
/* For a queued message from Redis: whether backlog_sweep() has cancelled or moved it. */
bool lane_sweep(struct message *message);
void lane_remove(struct message *message);
/* Its first message may have become ready. */
void lane_wake(struct lane *lane);
/* For each tick on which this node has lately reached the store. */
void lanes_forget_emptied(struct lanes *lanes);
void lanes_take_depth(struct core *core, const struct store_depth *depth);
/* Ends what has expired in memory, and starts or stops failing over and quiet hours. */
void lanes_review(struct lanes *lanes, int64_t now_ms);

/* dispatch.c: whether the link's rate allows a part now. If not, its outlet is woken when it does.
 */
bool dispatch_may_send(const struct message *message);

/* others.c */
void others_listen(struct core *core);
/* Its consumers have changed. */
void others_show_outlet(const struct outlet *outlet);
/* For meters_watch(), with the account. */
void others_tell_meters(void *arg);

/* receipt.c and control.c hear NOTE_RECEIPT and NOTE_WANTED, with the core. */
void receipt_hear(void *arg, struct bytes name, int64_t value);
void control_hear(void *arg, struct bytes name, int64_t value);

/* charge.c: for meters_watch(), with the account. */
void charge_correct_volume(void *arg, const struct volume_error *error);

/* awaiting.c */
struct awaiting *awaiting_new(struct core *core);
void awaiting_free(struct awaiting *awaiting);
/* Lets receipts find the sent parts in memory, and stops that. */
void awaiting_list_parts(struct message *message);
void awaiting_list_part(struct message *message, struct message_part *part);
void awaiting_unlist_parts(struct message *message);
struct message_part *awaiting_find(const struct trunk *trunk, const char *smsc_id);
/* Keeps a sent message in memory for a while, since most receipts come soon. */
void awaiting_hold(struct message *message);
/* Writes its SMSC ids to Redis, and then advances it with ARRIVAL_INDEXED. */
void awaiting_index(struct message *message);
void awaiting_unindex(const struct message *message);
void awaiting_remove(struct message *message);
void awaiting_expire(struct awaiting *awaiting, int64_t now_ms);

/* join.c */
/* Parks a part until its siblings are there. */
void join_wait(struct message *message, int64_t due_ms);
/* Ends the parts that were joined into a message that is ending, and shares out its segments. */
void join_finish_members(struct message *message);

/* inbound.c: a whole inbound message, or a part whose siblings never came, can go to its SP. */
void inbound_make_ready(struct message *message);
/* Gives it to another account. It stays in its shard. */
void inbound_reassign(struct message *message, struct account *account);
/* An upper bound on the parts that a content becomes for any SP. */
size_t inbound_parts_bound(const struct sms_content *content);
