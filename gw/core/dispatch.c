/* A message on loan to a link: its parts, and what became of each. */
#include "gw/core/dispatch.h"

#include <inttypes.h>

#include "base/clock.h"
#include "gw/core/internal.h"

void dispatch_uncount(struct message *message)
{
	struct outlet *outlet = &message->trunk->outlet;
	message->counted = false;
	if (outlet->unconfirmed-- == outlet->max_unconfirmed)
		outlet_wake(outlet);
}

static void end_loan(struct message *message)
{
	if (--message->loans)
		return;
	message->spot = SPOT_NONE;
	message_advance(message, ARRIVAL_RETURNED);
	if (message->counted && item_is_saved(&message->item))
		dispatch_uncount(message);
}

static void fail(struct message *message, const struct outcome *outcome)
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
	if (err) {
		log_warn("link %s: message %" PRIu64 " no longer fits its settings: %s",
			 message->trunk->name, message->item.id, why.text);
		fail(message,
		     &(struct outcome){ .status = CDR_FAILED, .cause = CAUSE_BAD_CONTENT });
		end_loan(message);
		return err;
	}
	/* The link's settings have changed, so parts that went out before no longer fit in. */
	if (plan->count != message->part_count) {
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
	if (!message->sent_ms)
		message->sent_ms = clock_wall_ms();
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
	if (result->verdict == PART_ACCEPTED) {
		accept_part(message, &message->parts[part], result->smsc_id);
	} else if (result->verdict == PART_RETRY) {
		put_off(message, result->delay_ms);
	} else if (result->verdict == PART_FAILED) {
		message->trunk->parts_refused++;
		fail(message, &result->outcome);
	}
	end_loan(message);
}
