/* Work on many messages at once. This is where a broadcast differs from an SMS. */
#include "gw/push/copies.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/broadcast/sp.h"
#include "gw/core/control.h"

struct question {
	struct push_call *call;
	struct push_copy *copy;
};

static void end_wait(struct push_call *call)
{
	if (--call->waits)
		return;
	if (call->store_failed)
		push_call_end(call, PAP_SERVICE_UNAVAILABLE, PUSH_STORE_AWAY);
	else
		call->next(call);
}

static void for_chosen(struct push_call *call, void (*ask)(struct push_call *, struct push_copy *),
		       push_step_fn *next)
{
	call->next = next;
	call->waits = 1;
	for (size_t i = 0; i < call->stored.copy_count; i++) {
		if (!call->stored.copies[i].chosen)
			continue;
		call->waits++;
		ask(call, &call->stored.copies[i]);
	}
	end_wait(call);
}

static void end_question(struct question *question, int err)
{
	struct push_call *call = question->call;
	call->store_failed |= err && err != -ENOENT;
	free(question);
	end_wait(call);
}

/* A broadcast outlives its message, which ends when a CBC accepts it. */
static void on_broadcast(void *arg, const struct broadcast_status *status, int err)
{
	struct question *question = arg;
	struct push_copy *copy = question->copy;
	if (status) {
		copy->on_air = status->state <= BROADCAST_ACTIVE;
		if (status->state == BROADCAST_CANCELLED) {
			push_fate_set(&copy->fate, PAP_CANCELLED, PAP_OK, "cancelled");
			copy->fate.event_ms = status->closed_ms;
		} else if (status->state == BROADCAST_AWAITING_APPROVAL) {
			push_fate_set(&copy->fate, PAP_PENDING, PAP_ACCEPTED,
				      "waiting for approval");
		} else if (status->accepted && status->partial) {
			push_fate_set(&copy->fate, PAP_DELIVERED, PAP_OK,
				      "accepted by the CBC for part of the area");
		}
	}
	end_question(question, err);
}

static void on_message(void *arg, const struct message *message, int err)
{
	struct question *question = arg;
	struct push_call *call = question->call;
	struct push_copy *copy = question->copy;
	if (err)
		push_fate_set(&copy->fate, PAP_UNKNOWN, PAP_NOT_POSSIBLE,
			      "it ended, and its outcome is no longer kept");
	else
		push_fate_of_message(&copy->fate, message);
	copy->on_air = copy->is_area && copy->fate.state == PAP_PENDING;
	if (copy->is_area && err != -EIO)
		broadcast_query_message(call->pushes->gateway->broadcasts, call->account, copy->id,
					on_broadcast, question);
	else
		end_question(question, err);
}

static void read_copy(struct push_call *call, struct push_copy *copy)
{
	struct question *question = xmalloc(sizeof(*question));
	*question = (struct question){ call, copy };
	control_read(push_call_core(call), call->account, copy->id, on_message, question);
}

void push_copies_read(struct push_call *call, push_step_fn *next)
{
	for_chosen(call, read_copy, next);
}

static void on_cancelled(const struct completion *done, int err)
{
	struct push_call *call = done->owner;
	struct push_fate *fate = &call->stored.copies[done->tag[0]].fate;
	if (err)
		push_fate_set(fate, PAP_UNKNOWN, PAP_CANCELLATION_NOT_POSSIBLE,
			      "too late: it has been sent, or has ended");
	else
		push_fate_set(fate, PAP_CANCELLED, PAP_OK, "cancelled");
	call->store_failed |= err && err != -EALREADY && err != -ENOENT;
	end_wait(call);
}

static void cancel_copy(struct push_call *call, struct push_copy *copy)
{
	struct completion done = { on_cancelled, call, { (uint64_t)(copy - call->stored.copies) } };
	int err = copy->is_area && !copy->updated
			  ? broadcast_cancel_message(call->pushes->gateway->broadcasts,
						     call->account, copy->id, done)
			  : control_cancel(call->account, copy->id, done);
	if (!err)
		return;
	call->store_failed = true;
	call->waits--;
}

void push_copies_cancel(struct push_call *call, push_step_fn *next)
{
	for_chosen(call, cancel_copy, next);
}
