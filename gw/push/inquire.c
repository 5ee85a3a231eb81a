/* Cancel and status query. */
#include "gw/push/operation.h"

#include <stdio.h>

#include "base/strmap.h"
#include "gw/push/copies.h"
#include "gw/push/target.h"

/* What an address of the request stands for in the stored push. */
struct selection {
	const char *address;
	struct push_copy *copies;
	size_t count;
	enum pap_code code; /* 0 if it was found */
	struct why why;
};

typedef void selection_fn(const struct push_call *call, const struct selection *selection,
			  struct buf *out);

/* Any spelling of a target's address finds it, and a member's own number finds it in a group. */
static void find(struct selection *selection, const struct push_call *call,
		 const struct strmap *targets, const struct strmap *copies)
{
	struct push_target named = { 0 };
	const struct push_target *target =
		strmap_find(targets, bytes_of_string(selection->address));
	if (!target)
		selection->code = push_identify(&named, push_call_core(call)->config,
						selection->address, &selection->why);
	if (selection->code)
		return;
	if (!target)
		target = strmap_find(targets, bytes_of_string(named.name));
	const struct push_copy *copy = strmap_find(copies, bytes_of_string(named.name));
	if (target || copy) {
		size_t first = target ? target->first : (size_t)(copy - call->stored.copies);
		selection->copies = call->stored.copies + first;
		selection->count = target ? target->count : 1;
	} else {
		selection->code = why_set(&selection->why, PAP_ADDRESS_NOT_FOUND,
					  "the push did not go to this address");
	}
}

static void for_named(const struct push_call *call, selection_fn *fn, struct buf *out)
{
	const struct push_record *record = &call->stored;
	struct strmap targets = { 0 }, copies = { 0 }, seen = { 0 };
	for (const struct push_target *t = record->targets;
	     t < record->targets + record->target_count; t++) {
		strmap_add(&targets, bytes_of_string(t->address), t);
		strmap_add(&targets, bytes_of_string(t->name), t);
	}
	for (size_t i = 0; i < record->copy_count; i++)
		strmap_add(&copies, bytes_of_string(record->copies[i].to), &record->copies[i]);
	for (size_t i = 0; i < call->request.address_count; i++) {
		struct selection selection = { .address = call->request.addresses[i] };
		if (strmap_add(&seen, bytes_of_string(selection.address), call))
			continue;
		find(&selection, call, &targets, &copies);
		fn(call, &selection, out);
	}
	strmap_free(&targets);
	strmap_free(&copies);
	strmap_free(&seen);
}

/* For each address of the request, or of the push if the request names none. */
static void for_selections(const struct push_call *call, selection_fn *fn, struct buf *out)
{
	if (call->request.address_count) {
		for_named(call, fn, out);
		return;
	}
	for (size_t i = 0; i < call->stored.target_count; i++) {
		const struct push_target *target = &call->stored.targets[i];
		struct selection selection = {
			.address = target->address,
			.copies = call->stored.copies + target->first,
			.count = target->count,
		};
		fn(call, &selection, out);
	}
}

static void choose(const struct push_call *call, const struct selection *selection, struct buf *out)
{
	for (size_t i = 0; i < selection->count; i++)
		selection->copies[i].chosen = true;
}

static void sum_up(struct push_fate *fate, const struct selection *selection, bool is_cancel)
{
	struct push_tally tally = { 0 };
	for (size_t i = 0; i < selection->count; i++)
		push_tally_add(&tally, &selection->copies[i].fate);
	size_t cancelled = tally.in_state[PAP_CANCELLED];
	if (!tally.total) {
		push_fate_passed_over(fate);
	} else if (!is_cancel || tally.total == 1) {
		push_fate_of_group(fate, &tally);
	} else {
		fate->code = cancelled == tally.total ? PAP_OK : PAP_CANCELLATION_NOT_POSSIBLE;
		snprintf(fate->desc, sizeof(fate->desc), "%zu of %zu cancelled", cancelled,
			 tally.total);
	}
}

static void add_result(const struct push_call *call, const struct selection *selection,
		       struct buf *out)
{
	struct push_fate fate = { .state = PAP_UNKNOWN, .code = selection->code };
	if (!selection->code)
		sum_up(&fate, selection, call->request.operation == PAP_CANCEL);
	struct pap_result result = push_fate_result(&fate, selection->address);
	if (selection->code)
		result.desc = selection->why.text;
	if (call->stored.has_qos && selection->count) {
		result.bearer = fate.by_sip ? "SIP" : push_bearer(selection->copies->kind);
		result.priority = call->stored.priority;
	}
	pap_add_result(out, &call->request, &result);
}

static void answer_results(struct push_call *call)
{
	struct buf out = { 0 };
	pap_open_results(&out, &call->request);
	for_selections(call, add_result, &out);
	pap_close_results(&out, &call->request);
	push_call_end_with(call, PAP_CONTENT_TYPE, &out);
}

static void on_loaded(struct push_call *call)
{
	if (!call->found) {
		push_call_end(call, PAP_PUSH_ID_NOT_FOUND,
			      "this account has no push with that push-id");
		return;
	}
	for_selections(call, choose, NULL);
	if (call->request.operation == PAP_CANCEL)
		push_copies_cancel(call, answer_results);
	else
		push_copies_read(call, answer_results);
}

static void load(struct push_call *call)
{
	push_call_load(call, call->request.push_id, on_loaded);
}

void push_inquire(struct push_call *call)
{
	struct why why;
	int limit = push_call_core(call)->config->push.max_recipients;
	if (call->request.address_count <= (size_t)limit) {
		push_call_start(call, load);
		return;
	}
	why_set(&why, 0, "a request may name at most %d addresses", limit);
	push_call_end(call, PAP_FORBIDDEN, why.text);
}
