/* A push's way through intake. */
#include "gw/push/accept.h"

#include <errno.h>

#include "gw/broadcast/sp.h"
#include "gw/channel/publish.h"
#include "gw/core/intake.h"
#include "gw/core/outbox.h"
#include "gw/push/notification.h"
#include "protocols/pap/address.h"

#define HOUR_MS INT64_C(3600000)

/* Any other refusal is PAP_FORBIDDEN. */
static const enum pap_code refusal_codes[REFUSAL_COUNT] = {
	[REFUSAL_UNAVAILABLE] = PAP_SERVICE_UNAVAILABLE,
	[REFUSAL_BUSY] = PAP_SERVICE_UNAVAILABLE,
	[REFUSAL_RATE] = PAP_SERVICE_UNAVAILABLE,
	[REFUSAL_BACKLOG] = PAP_SERVICE_UNAVAILABLE,
	[REFUSAL_MEMORY] = PAP_SERVICE_UNAVAILABLE,
	[REFUSAL_BALANCE] = PAP_NO_BALANCE,
	[REFUSAL_RECIPIENT] = PAP_ADDRESS_ERROR,
	[REFUSAL_NO_ROUTE] = PAP_ADDRESS_NOT_FOUND,
	[REFUSAL_CONTENT] = PAP_CAPABILITIES_NOT_SUPPORTED, /* it has compiled already */
	[REFUSAL_TOO_LONG] = PAP_NOT_POSSIBLE,
	[REFUSAL_SCHEDULE] = PAP_BAD_REQUEST,
	[REFUSAL_VALIDITY] = PAP_BAD_REQUEST,
};

int push_refusal_code(enum refusal refusal)
{
	return refusal_codes[refusal] ? (int)refusal_codes[refusal] : PAP_FORBIDDEN;
}

struct batch {
	struct push_call *call;
	struct intake *intake;
	struct buf extra;
	struct buf options;
	struct why *why;
};

static void describe(struct batch *batch, const struct push_target *target, size_t position)
{
	const struct push_call *call = batch->call;
	const struct push_copy *copy = &call->fresh.copies[target->first + position];
	batch->extra.len = batch->options.len = 0;
	if (call->request.notify_url)
		push_ticket_encode(&batch->extra, call, target, position);
	if (!copy->is_area)
		return;
	struct broadcast_options options = {
		.has_message_id = call->cbs_message_id >= 0,
		.message_id = (uint16_t)call->cbs_message_id,
		.replaces = copy->replaces,
		.to_channel = push_kind_is_channel(copy->kind),
	};
	broadcast_options_encode(&batch->options, &options);
}

static int refuse(const struct batch *batch, const struct push_target *target, const char *to,
		  enum refusal refusal)
{
	const struct push_call *call = batch->call;
	int code = push_refusal_code(refusal);
	bool for_bearer = call->bearer == WISH_SIP || target->kind == TARGET_URI;
	if (refusal == REFUSAL_NO_ROUTE && for_bearer && call->bearer_refusal)
		code = call->bearer_refusal;
	return why_set(batch->why, code, "%s: %s%s", to,
		       code == PAP_DELIVERY_METHOD_NOT_POSSIBLE ? "SMS cannot be confirmed, and "
								: "",
		       batch->why->text);
}

/* A mere preference for SMS does not hold against a SIP URI. */
static void address_uri(struct submission *submission, struct recipient *to,
			struct pap_address *space, const struct push_call *call,
			const char *address)
{
	pap_address_decode(space, address, NULL);
	to->address = bytes_of_string(space->value);
	if (!call->bearer_refusal)
		submission->bearer = WISH_ANY;
}

static int add_copy(struct batch *batch, const struct push_target *target, size_t position)
{
	const struct pap_request *request = &batch->call->request;
	struct push_copy *copy = &batch->call->fresh.copies[target->first + position];
	describe(batch, target, position);
	struct recipient to = { .address = bytes_of_string(copy->to) };
	struct pap_address uri;
	struct submission submission = {
		.protocol = PROTOCOL_PAP,
		.to = &to,
		.to_count = 1,
		.content = batch->call->content,
		.push = true,
		.bearer = batch->call->bearer,
		.broadcast = copy->is_area,
		.priority = request->qos.priority,
		.report = request->notify_url ? REPORT_ALWAYS : REPORT_NEVER,
		.schedule_ms = request->deliver_after_ms,
		.expires_ms = request->deliver_before_ms,
		.tlvs = buf_bytes(&batch->options),
		.extra = buf_bytes(&batch->extra),
	};
	if (target->kind == TARGET_URI)
		address_uri(&submission, &to, &uri, batch->call, target->address);
	if (push_kind_is_channel(target->kind))
		publication_describe(batch->call->publication, to.address, &submission);
	size_t before = intake_count(batch->intake);
	enum refusal refusal = intake_add(batch->intake, &submission, &copy->id, batch->why);
	if (refusal)
		return refuse(batch, target, copy->to, refusal);
	/* Intake took a group's short number for the name of another alias. */
	const struct message *message = intake_message(batch->intake, before);
	if (message->item.id != copy->id || (message->kind == CDR_BROADCAST) != copy->is_area)
		return why_set(batch->why, PAP_ADDRESS_ERROR, "%s is both a number and an alias",
			       copy->to);
	return 0;
}

/* On success the caller commits or frees *out. */
static int fill_intake(struct intake **out, struct push_call *call, struct why *why)
{
	if (!call->account->conf)
		return why_set(why, PAP_FORBIDDEN, "the account has been removed");
	struct batch batch = { .call = call, .intake = intake_new(call->account), .why = why };
	int code = 0;
	for (size_t t = 0; t < call->fresh.target_count; t++)
		for (size_t i = 0; i < call->fresh.targets[t].count && !code; i++)
			code = add_copy(&batch, &call->fresh.targets[t], i);
	buf_free(&batch.extra);
	buf_free(&batch.options);
	if (code)
		intake_free(batch.intake);
	else
		*out = batch.intake;
	return code;
}

int push_rehearse(struct push_call *call, struct why *why)
{
	struct intake *intake = NULL;
	int code = fill_intake(&intake, call, why);
	if (!code)
		intake_free(intake);
	return code;
}

static void on_undone(const struct completion *done, int err)
{
	push_call_end(done->owner, PAP_SERVICE_UNAVAILABLE, PUSH_STORE_AWAY);
}

/* The id stays locked until its record is gone, or a status query could find it. */
static void give_up(struct push_call *call, int err)
{
	store_after(push_call_core(call)->store, call->account->shard,
		    (struct completion){ .fn = on_undone, .owner = call });
	enum refusal refusal;
	const char *cause = refusal_of_limit(err, &refusal);
	if (cause)
		push_call_answer(call, push_refusal_code(refusal), cause);
	else
		push_call_answer(call, PAP_SERVICE_UNAVAILABLE, PUSH_STORE_AWAY);
}

/* An address that a replacement passed over has no message whose report could tell of it. */
static bool notify_passed_over(const struct push_call *call)
{
	bool any = false;
	for (size_t t = 0; call->request.notify_url && t < call->fresh.target_count; t++) {
		if (call->fresh.targets[t].count)
			continue;
		struct buf ticket = { 0 };
		push_ticket_encode(&ticket, call, &call->fresh.targets[t], 0);
		outbox_add_notice(call->account, PROTOCOL_PAP, buf_bytes(&ticket));
		buf_free(&ticket);
		any = true;
	}
	return any;
}

/* The push is stored, whatever became of those notices. */
static void end_accepted(const struct completion *done, int err)
{
	push_call_end(done->owner, PAP_ACCEPTED, "accepted for processing");
}

static void on_committed(const struct completion *done, int err)
{
	struct push_call *call = done->owner;
	publication_end(call->publication, !err);
	call->publication = NULL;
	if (!err && notify_passed_over(call))
		store_then(push_call_core(call)->store, call->account->shard,
			   (struct completion){ .fn = end_accepted, .owner = call });
	else if (!err)
		end_accepted(done, 0);
	else if (err == -EEXIST)
		push_call_end(call, PAP_DUPLICATE_PUSH_ID, PUSH_DUPLICATE);
	else
		give_up(call, err);
}

static void commit(struct push_call *call, struct intake *intake)
{
	int64_t expires_ms = 0;
	for (size_t i = 0; i < intake_count(intake); i++)
		expires_ms = MAX(expires_ms, intake_message(intake, i)->expires_ms);
	int64_t keep_ms = expires_ms - call->received_ms +
			  push_call_core(call)->config->push.remember_hours * HOUR_MS;
	struct push_key key = push_call_key(call, call->request.push_id);
	struct buf record = { 0 }, name = { 0 };
	push_record_encode(&record, &call->fresh);
	struct unique unique = store_push_unique(&name, &key, buf_bytes(&record), keep_ms);
	intake_commit_unique(intake, &unique,
			     (struct completion){ .fn = on_committed, .owner = call });
	buf_free(&record);
	buf_free(&name);
}

/* The repeat of an accepted push must not be told that it failed, say for want of money. */
static void refuse_unless_duplicate(struct push_call *call)
{
	if (call->found)
		push_call_end(call, PAP_DUPLICATE_PUSH_ID, PUSH_DUPLICATE);
	else
		push_call_end(call, call->refusal, call->why.text);
}

void push_accept(struct push_call *call)
{
	struct intake *intake = NULL;
	call->refusal = fill_intake(&intake, call, &call->why);
	if (!call->refusal) {
		commit(call, intake);
		return;
	}
	push_record_free(&call->stored);
	push_call_load(call, call->request.push_id, refuse_unless_duplicate);
}
