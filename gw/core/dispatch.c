/* A message on loan to a link: its parts, and what became of each. */
#include "gw/core/dispatch.h"

#include <errno.h>
#include <inttypes.h>

#include "base/clock.h"
#include "gw/core/bearer.h"
#include "gw/core/internal.h"
#include "gw/core/pacing.h"

static void uncount(struct outlet *outlet)
{
	if (outlet->unconfirmed-- == outlet->max_unconfirmed)
		outlet_wake(outlet);
}

static void on_recorded(const struct completion *done, int err)
{
	uncount(done->owner);
}

/* It counts against its link until Redis has what became of it. */
static void take_back(struct message *message)
{
	struct outlet *outlet = &message->trunk->outlet;
	message->spot = SPOT_NONE;
	if (message->sent_ms)
		store_after(message_store(message), message->item.shard,
			    (struct completion){ .fn = on_recorded, .owner = outlet });
	else
		uncount(outlet);
}

static void end_loan(struct message *message)
{
	if (--message->loans)
		return;
	take_back(message);
	message_advance(message, ARRIVAL_RETURNED);
}

void dispatch_forward(struct message *message, struct trunk *trunk)
{
	message->loans = 0;
	take_back(message);
	route_forward(message, trunk);
}

bool dispatch_fall_back(struct message *message)
{
	struct outlet *outlet = &message->trunk->outlet;
	if (!route_fall_back(message)) {
		message->parts[0].state = PART_IN_FLIGHT;
		return false;
	}
	message->loans = 0;
	message->spot = SPOT_NONE;
	uncount(outlet);
	message_advance(message, ARRIVAL_NEW);
	return true;
}

static void on_fetched(const struct completion *done, int err)
{
	struct core *core = done->owner;
	struct message *message = message_of(item_find(core->store, &message_type, done->tag[0]));
	if (message && message->waiting && message->state == MESSAGE_QUEUED)
		message->not_before_ms = 0;
}

void dispatch_wake(struct core *core, unsigned shard, uint64_t id)
{
	item_fetch(core->store, shard, id, (struct completion){ on_fetched, core, { id } });
}

/* A PDU that the SMSC splits costs all its segments. */
static int cost_of_part(const struct message *message)
{
	return message->part_count == 1 ? MAX(message->segments, 1) : 1;
}

bool dispatch_may_send(const struct message *message)
{
	return pacing_allows(message->trunk, cost_of_part(message));
}

static void decide(struct message *message, const struct outcome *outcome)
{
	if (message->decided)
		return;
	message->decided = true;
	message->outcome = *outcome;
	message->tlvs = bytes_of(NULL, 0);
}

int dispatch_plan(struct message *message, struct sms_plan *plan)
{
	struct why why;
	int err = sms_plan(plan, &message->content, &message->trunk->profile, &why);
	/* A SIP link has been given another type under the same name. */
	if (message->bearer == BEARER_SIP_ONLY)
		err = why_set(&why, -EPROTOTYPE, "it must go by SIP");
	else if (message_is_file(message))
		err = why_set(&why, -EPROTOTYPE, "it must go by FLUTE");
	else
		message->bearer = BEARER_SMS;
	if (err) {
		sms_plan_free(plan);
		log_warn("link %s: message %" PRIu64 " no longer fits its settings: %s",
			 message->trunk->name, message->item.id, why.text);
		decide(message,
		       &(struct outcome){ .status = CDR_FAILED, .cause = CAUSE_BAD_CONTENT });
		end_loan(message);
		return err;
	}
	/* The link's settings have changed, so parts that went out before no longer fit in. */
	const struct sms_profile *profile = &message->trunk->profile;
	uint8_t cut = (uint8_t)(profile->alphabet << 4 | profile->long_form << 1 |
				profile->wide_reference);
	bool recut = message->sent_ms && cut != message->cut;
	message->cut = cut;
	if (recut || plan->count != message->part_count) {
		awaiting_unlist_parts(message);
		awaiting_unindex(message);
		message_set_parts(message, plan->count);
		message->reference = message_core(message)->next_reference++;
	}
	message->segments = (uint16_t)plan->segments;
	return 0;
}

int dispatch_next_part(struct message *message)
{
	for (int i = 0; !message->halted && !message->decided && i < message->part_count; i++) {
		if (message->parts[i].state == PART_UNSENT) {
			if (!pacing_take(message->trunk, cost_of_part(message)))
				break;
			message->parts[i].state = PART_IN_FLIGHT;
			message->loans++;
			return i;
		}
	}
	return -1;
}

void dispatch_release(struct message *message)
{
	end_loan(message);
}

static void accept_part(struct message *message, struct message_part *part, struct bytes smsc_id)
{
	part->state = PART_SENT;
	bytes_to_string(part->smsc_id, sizeof(part->smsc_id), smsc_id);
	awaiting_list_part(message, part);
	if (!message->sent_ms) {
		message->sent_ms = clock_wall_ms();
		int64_t due_ms =
			MAX(message->accepted_ms, message->attempts ? 0 : message->not_before_ms);
		histogram_add(&message_core(message)->stats.to_smsc, message->sent_ms - due_ms);
	}
	message->trunk->parts_sent++;
	item_save(message_store(message), &message->item);
}

/* Several parts may be put off in one loan, which counts as one attempt. */
static void put_off(struct message *message, int64_t delay_ms)
{
	int64_t now_ms = clock_wall_ms();
	if (message->not_before_ms <= now_ms && message->attempts < UINT8_MAX)
		message->attempts++;
	message->not_before_ms = now_ms + delay_ms;
	item_save(message_store(message), &message->item);
}

void dispatch_result(struct message *message, unsigned part, const struct part_result *result)
{
	message->parts[part].state = PART_UNSENT;
	message->halted |= result->verdict != PART_ACCEPTED;
	message->waiting = result->verdict == PART_WAIT;
	if (result->verdict == PART_HANDED) {
		accept_part(message, &message->parts[part], result->smsc_id);
		decide(message, &(struct outcome){ .status = CDR_DELIVERED });
	} else if (result->verdict == PART_WAIT) {
		message->not_before_ms = clock_wall_ms() + result->delay_ms;
		item_save(message_store(message), &message->item);
	} else if (result->verdict == PART_ACCEPTED) {
		accept_part(message, &message->parts[part], result->smsc_id);
	} else if (result->verdict == PART_RETRY) {
		put_off(message, result->delay_ms);
	} else if (result->verdict == PART_FAILED) {
		message->trunk->parts_refused++;
		decide(message, &result->outcome);
	}
	end_loan(message);
}
