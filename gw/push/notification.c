/* From a message's report to a resultnotification-message. */
#include "gw/push/notification.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "gw/channel/control.h"
#include "protocols/pap/address.h"

#define TICKET_VERSION 1
#define MEMBER_VERSION 1
#define HOUR_MS INT64_C(3600000)

/* Each message carries all that its notification needs, since a report can outlive the record. */
struct ticket {
	enum pap_version version;
	bool has_qos;
	enum pap_priority priority;
	enum push_target_kind kind;
	uint64_t target_index;
	int64_t received_ms;
	char push_id[PAP_PUSH_ID_MAX + 1];
	char address[PAP_ADDRESS_MAX + 1];
	char url[PAP_URL_MAX + 1];
	struct push_member member;

	struct push_fate fate;
	push_verdict_fn *fn;
	void *arg;
};

void push_ticket_encode(struct buf *extra, const struct push_call *call,
			const struct push_target *target, size_t position)
{
	const struct pap_request *request = &call->request;
	buf_add_u8(extra, TICKET_VERSION);
	buf_add_u8(extra, (uint8_t)request->version);
	buf_add_u8(extra, request->qos.given);
	buf_add_u8(extra, (uint8_t)request->qos.priority);
	buf_add_u8(extra, (uint8_t)target->kind);
	buf_add_varint(extra, (uint64_t)(target - call->fresh.targets));
	buf_add_varint(extra, position);
	buf_add_varint(extra, target->count);
	buf_add_varint(extra, (uint64_t)call->received_ms);
	buf_add_counted_string(extra, request->push_id);
	buf_add_counted_string(extra, target->address);
	buf_add_counted_string(extra, request->notify_url);
}

static int ticket_decode(struct ticket *ticket, struct bytes extra)
{
	struct reader r = reader_of(extra);
	if (read_u8(&r) != TICKET_VERSION)
		return -EBADMSG;
	ticket->version = read_u8(&r);
	ticket->has_qos = read_u8(&r);
	ticket->priority = read_u8(&r);
	ticket->kind = read_u8(&r);
	ticket->target_index = read_varint(&r);
	ticket->member.position = (unsigned)read_varint(&r);
	ticket->member.group_size = (unsigned)read_varint(&r);
	ticket->received_ms = read_time_ms(&r);
	read_counted_string(&r, ticket->push_id, sizeof(ticket->push_id));
	read_counted_string(&r, ticket->address, sizeof(ticket->address));
	read_counted_string(&r, ticket->url, sizeof(ticket->url));
	bool valid = ticket->version < PAP_VERSIONS && ticket->priority < PAP_PRIORITIES;
	return valid && !r.failed ? 0 : -EBADMSG;
}

static void decide(struct ticket *ticket, enum push_verdict verdict, struct bytes document)
{
	ticket->fn(ticket->arg, verdict, ticket->url, document, 0);
	free(ticket);
}

static void notify(struct ticket *ticket, const char *successful, const char *unsuccessful)
{
	struct pap_notification notification = {
		.version = ticket->version,
		.push_id = ticket->push_id,
		.received_ms = ticket->received_ms,
		.result = push_fate_result(&ticket->fate, ticket->address),
		.successful = successful,
		.unsuccessful = unsuccessful,
	};
	if (ticket->has_qos) {
		notification.result.bearer =
			ticket->fate.by_sip ? "SIP" : push_bearer(ticket->kind);
		notification.result.priority = ticket->priority;
	}
	struct buf document = { 0 };
	pap_write_notification(&document, &notification);
	decide(ticket, PUSH_NOTIFY, buf_bytes(&document));
	buf_free(&document);
}

static void member_encode(struct buf *out, const struct message *report,
			  const struct push_fate *fate)
{
	buf_add_u8(out, MEMBER_VERSION);
	buf_add_u8(out, (uint8_t)fate->state);
	buf_add_varint(out, fate->code);
	buf_add_varint(out, (uint64_t)fate->event_ms);
	buf_add_u8(out, report->international);
	buf_add_counted_string(out, report->to);
	if (fate->by_sip)
		buf_add_u8(out, true);
}

/* Adds the member to the tally, and its address to the list for its outcome. */
static int count_member(struct push_tally *tally, struct buf lists[2], const struct ticket *ticket,
			struct bytes outcome)
{
	struct reader r = reader_of(outcome);
	struct push_fate fate = ticket->fate;
	char number[MESSAGE_ADDRESS_SIZE + 1] = "+";
	r.failed = read_u8(&r) != MEMBER_VERSION;
	fate.state = read_u8(&r);
	fate.code = (enum pap_code)read_varint(&r);
	fate.event_ms = read_time_ms(&r);
	bool international = read_u8(&r);
	read_counted_string(&r, number + international, MESSAGE_ADDRESS_SIZE);
	fate.by_sip = r.left && read_u8(&r);
	if (r.failed || fate.state > PAP_UNKNOWN)
		return -EBADMSG;
	push_tally_add(tally, &fate);
	struct buf *list = &lists[fate.state != PAP_DELIVERED];
	if (list->len)
		buf_add_u8(list, ',');
	pap_address_of_number(list, number, ticket->address);
	return 0;
}

static void on_member_added(struct push_member *member, const struct bytes *outcomes, size_t count,
			    int err)
{
	struct ticket *ticket = CONTAINER_OF(member, struct ticket, member);
	struct push_tally tally = { 0 };
	struct buf lists[2] = { 0 };
	for (size_t i = 0; i < count && !err; i++)
		err = count_member(&tally, lists, ticket, outcomes[i]);
	if (err == -EBADMSG)
		log_error("push %s: a group's outcomes are damaged, or from a newer release",
			  ticket->push_id);
	if (err || !count) {
		decide(ticket, err ? PUSH_ASK_AGAIN : PUSH_NOTHING_TO_SAY, bytes_of(NULL, 0));
	} else {
		push_fate_of_group(&ticket->fate, &tally);
		notify(ticket, lists[0].len ? buf_string(&lists[0]) : NULL,
		       lists[1].len ? buf_string(&lists[1]) : NULL);
	}
	buf_free(&lists[0]);
	buf_free(&lists[1]);
}

static void add_member(struct ticket *ticket, const struct message *report)
{
	const struct account *account = report->account;
	const struct node_conf *node = &account->core->config->node;
	struct buf name = { 0 }, outcome = { 0 };
	buf_printf(&name, "%" PRId64 ":%" PRIu64 ":%s", ticket->received_ms, ticket->target_index,
		   ticket->push_id);
	member_encode(&outcome, report, &ticket->fate);
	ticket->member.outcome = buf_bytes(&outcome);
	ticket->member.keep_ms = MAX(report->expires_ms - clock_wall_ms(), 0) +
				 node->receipt_grace_seconds * INT64_C(1000) +
				 node->report_hours * HOUR_MS;
	ticket->member.fn = on_member_added;
	struct push_key key = { account->shard, account->name, buf_string(&name) };
	store_push_add_member(account->core->store, &key, &ticket->member);
	buf_free(&name);
	buf_free(&outcome);
}

static void notify_broadcast(struct ticket *ticket)
{
	bool delivered = ticket->fate.state == PAP_DELIVERED;
	notify(ticket, delivered ? ticket->address : NULL, delivered ? NULL : ticket->address);
}

/* No bearer was used, so none is named. */
static void notify_passed_over(struct ticket *ticket, const struct message *notice)
{
	bool is_one = ticket->kind == TARGET_NUMBER || ticket->kind == TARGET_URI;
	push_fate_passed_over(&ticket->fate);
	ticket->fate.event_ms = notice->finished_ms;
	ticket->has_qos = false;
	notify(ticket, NULL, is_one ? NULL : ticket->address);
}

/* Returns how many names there are. */
static size_t list_receivers(struct buf *list, struct bytes names, const char *sibling)
{
	size_t count = 0;
	for (size_t at = 0; at < names.len; at += strlen((const char *)names.ptr + at) + 1)
		buf_printf(list, "%s%s%s", count++ ? "," : "", names.ptr + at,
			   pap_address_host(sibling));
	return count;
}

/* Without a reception report the channel stands for its receivers, as an area does. */
static void on_receivers(void *arg, const struct channel_receivers *receivers)
{
	struct ticket *ticket = arg;
	if (!receivers || receivers->wait_ms) {
		ticket->fn(ticket->arg, receivers ? PUSH_NOT_YET : PUSH_ASK_AGAIN, NULL,
			   bytes_of(NULL, 0), receivers ? (int)receivers->wait_ms : 0);
		free(ticket);
		return;
	}
	struct buf lists[2] = { 0 };
	size_t have = list_receivers(&lists[0], receivers->successful, ticket->address);
	size_t lack = list_receivers(&lists[1], receivers->unsuccessful, ticket->address);
	if (have + lack && ticket->fate.state == PAP_DELIVERED)
		snprintf(ticket->fate.desc, sizeof(ticket->fate.desc),
			 "%zu of the %zu receivers that reported have the file", have, have + lack);
	if (have + lack)
		notify(ticket, have ? buf_string(&lists[0]) : NULL,
		       lack ? buf_string(&lists[1]) : NULL);
	else
		notify_broadcast(ticket);
	buf_free(&lists[0]);
	buf_free(&lists[1]);
}

void push_notification_of(const struct message *report, push_verdict_fn *fn, void *arg)
{
	struct ticket *ticket = xcalloc(1, sizeof(*ticket));
	ticket->fn = fn;
	ticket->arg = arg;
	push_fate_of_message(&ticket->fate, report);
	if (ticket_decode(ticket, report->extra)) {
		log_error("message %" PRIu64
			  ": its PAP details are damaged, or from a newer release",
			  report->item.id);
		decide(ticket, PUSH_ASK_AGAIN, bytes_of(NULL, 0));
	} else if (report->state == MESSAGE_NOTICE) {
		notify_passed_over(ticket, report);
	} else if (ticket->kind == TARGET_GROUP) {
		add_member(ticket, report);
	} else if (push_kind_is_file(ticket->kind)) {
		channel_read_receivers(report, on_receivers, ticket);
	} else if (report->kind == CDR_BROADCAST) {
		notify_broadcast(ticket);
	} else {
		notify(ticket, NULL, NULL);
	}
}
