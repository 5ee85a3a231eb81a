/* SPs' messages: judged at intake, then taken from the core one at a time, as a link would. */
#include "gw/broadcast/sp.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/clock.h"
#include "gw/broadcast/internal.h"
#include "gw/channel/control.h"
#include "gw/core/control.h"
#include "gw/core/dispatch.h"

enum {
	RETURN_PAUSE_MS = 200,
	NAME_PAUSE_MS = 20,
	NAME_WAITS_MAX = 100
};

static enum refusal refusal_of(int err)
{
	switch (err) {
	case 0:
		return REFUSAL_NONE;
	case -EACCES:
		return REFUSAL_FORBIDDEN;
	case -ENXIO:
		return REFUSAL_RECIPIENT;
	case -ENOTSUP:
		return REFUSAL_NO_ROUTE;
	case -EMSGSIZE:
		return REFUSAL_TOO_LONG;
	case -ERANGE:
		return REFUSAL_SCHEDULE;
	default:
		return REFUSAL_CONTENT;
	}
}

static enum refusal check_message(void *arg, const struct message *message, bool whole,
				  unsigned *pages, struct why *why)
{
	struct broadcasts *broadcasts = arg;
	const struct config *config = broadcasts->gateway->config;
	struct version *version = NULL;
	struct draft draft;
	draft_init(&draft);
	int err = draft_address(&draft, message, config, why);
	if (!err && whole)
		err = draft_add_content(&draft, &message->content, why);
	if (!err && whole)
		err = draft_complete(&version, &draft, NULL, config, clock_wall_ms(), why);
	if (version) {
		*pages = version_pages(version);
		err = version_check_links(version, config, why);
	}
	version_free(version);
	draft_clear(&draft);
	return refusal_of(err);
}

static void report(struct broadcasts *broadcasts, const struct part_result *result)
{
	struct message *message = broadcasts->message;
	if (!message)
		return;
	broadcasts->message = NULL;
	dispatch_release(message);
	dispatch_result(message, 0, result);
	if (!broadcasts->draining)
		consumer_wake(&broadcasts->consumer);
}

static void give_back(struct task *task)
{
	report(task->broadcasts, &(struct part_result){ .verdict = PART_RETURNED });
	task_free(task);
}

static void on_admitted(void *arg, int err, const char *why)
{
	struct broadcasts *broadcasts = arg;
	char id[24];
	if (!broadcasts->message)
		return;
	if (err == -EAGAIN) {
		task_wait(task_new(broadcasts, sizeof(struct task), NULL), RETURN_PAUSE_MS,
			  give_back);
		return;
	}
	snprintf(id, sizeof(id), "%" PRIu64, broadcasts->message->item.id);
	struct part_result result = { err ? PART_FAILED : PART_ACCEPTED, bytes_of_string(id),
				      .outcome = { CDR_FAILED, CAUSE_NOT_BROADCAST } };
	report(broadcasts, &result);
}

static bool has_room(struct consumer *consumer)
{
	return !CONTAINER_OF(consumer, struct broadcasts, consumer)->message;
}

static void ignore(const struct completion *done, int err)
{
}

static void on_replaced(void *account, const struct message *message, int err)
{
	if (message && message->kind == CDR_BROADCAST && message->state == MESSAGE_QUEUED)
		control_cancel(account, message->item.id, (struct completion){ .fn = ignore });
}

/* One that still waits for its schedule has no broadcast to update, and must not make one later. */
static void cancel_replaced(const struct message *message)
{
	uint64_t id = message_replaces(message);
	if (id)
		control_read(message->account->core, message->account, id, on_replaced,
			     message->account);
}

static void take(struct consumer *consumer, struct message *message)
{
	struct broadcasts *broadcasts = CONTAINER_OF(consumer, struct broadcasts, consumer);
	struct actor actor = actor_of_account(message->account);
	struct draft draft;
	struct why why;
	broadcasts->message = message;
	dispatch_next_part(message);
	draft_init(&draft);
	int err = draft_address(&draft, message, broadcasts->gateway->config, &why);
	if (!err)
		err = draft_add_content(&draft, &message->content, &why);
	if (err) {
		audit_refusal(broadcasts, &actor, 0, why.text);
		on_admitted(broadcasts, err, why.text);
	} else {
		cancel_replaced(message);
		broadcast_admit(broadcasts, &draft, &actor, message->item.id,
				(struct broadcast_reply){ .done = on_admitted, .arg = broadcasts });
	}
	draft_clear(&draft);
}

void broadcasts_hook_intake(struct broadcasts *broadcasts)
{
	struct core_hooks *hooks = &broadcasts->gateway->core->hooks;
	hooks->check_broadcast = check_message;
	hooks->broadcast_arg = broadcasts;
}

void broadcasts_serve_sps(struct broadcasts *broadcasts)
{
	broadcasts->consumer = (struct consumer){ .has_room = has_room, .take = take };
	outlet_attach(&broadcasts->gateway->core->broadcasts.outlet, &broadcasts->consumer);
}

void broadcasts_leave_sps(struct broadcasts *broadcasts)
{
	consumer_detach(&broadcasts->consumer);
	report(broadcasts, &(struct part_result){ .verdict = PART_RETURNED });
}

/* A cancel or a query. It looks for the message's broadcast, then its file, then the message. */
struct inquiry {
	struct task task;
	struct account *account;
	uint64_t id;
	unsigned waits;
	struct completion cancelled;
	broadcast_status_fn *fn; /* NULL for a cancel */
	void *arg;
};

static void find_broadcast(struct task *task);

static void end_inquiry(struct inquiry *inquiry, const struct broadcast_status *status, int err)
{
	if (inquiry->fn)
		inquiry->fn(inquiry->arg, status, err);
	else
		complete(&inquiry->cancelled, err);
	task_free(&inquiry->task);
}

static void on_cancelled(void *arg, int err, const char *why)
{
	end_inquiry(arg, NULL, err == -ENOENT ? -EALREADY : err);
}

static void on_broadcast(void *arg, const struct item *item, int err)
{
	if (err) {
		end_inquiry(arg, NULL, err);
		return;
	}
	const struct broadcast *broadcast = broadcast_of(item);
	const struct version *version = broadcast_shown(broadcast);
	char cell[CELL_TEXT_SIZE];
	struct broadcast_status status = { .state = broadcast->state,
					   .accepted = broadcast->accepted_version,
					   .end_ms = version->schedule.end_ms,
					   .closed_ms = broadcast->closed_ms,
					   .to = version_destination(version, cell) };
	for (size_t i = 0; i < broadcast->delivery_count; i++)
		status.partial |= delivery_has_fault(&broadcast->deliveries[i]);
	end_inquiry(arg, &status, 0);
}

static void on_message_cancelled(const struct completion *done, int err)
{
	struct inquiry *inquiry = done->owner;
	/* It is just becoming a broadcast. */
	if (err == -EALREADY && ++inquiry->waits < NAME_WAITS_MAX)
		task_wait(&inquiry->task, NAME_PAUSE_MS, find_broadcast);
	else
		end_inquiry(inquiry, NULL, err);
}

static enum broadcast_state state_of(const struct message *message)
{
	if (!message_has_ended(message))
		return BROADCAST_SCHEDULED;
	if (message->outcome.status == CDR_SENT)
		return BROADCAST_ENDED;
	return message->outcome.status == CDR_CANCELLED ? BROADCAST_CANCELLED : BROADCAST_FAILED;
}

static void on_message(void *arg, const struct message *message, int err)
{
	struct inquiry *inquiry = arg;
	if (err || message->kind != CDR_BROADCAST) {
		end_inquiry(inquiry, NULL, err ? err : -ENOENT);
	} else if (inquiry->fn) {
		struct broadcast_status status = { .state = state_of(message),
						   .accepted = state_of(message) == BROADCAST_ENDED,
						   .end_ms = message->expires_ms,
						   .closed_ms = message->finished_ms,
						   .to = message->to };
		end_inquiry(inquiry, &status, 0);
	} else if (message_has_ended(message) &&
		   (message->outcome.status != CDR_SENT || message_is_file(message))) {
		end_inquiry(inquiry, NULL, -EALREADY);
	} else {
		struct completion done = { .fn = on_message_cancelled, .owner = inquiry };
		if ((err = control_cancel(inquiry->account, inquiry->id, done)))
			end_inquiry(inquiry, NULL, err);
	}
}

static void on_file(void *arg, const struct broadcast_status *status, int err)
{
	struct inquiry *inquiry = arg;
	if (err == -ENOENT)
		control_read(inquiry->account->core, inquiry->account, inquiry->id, on_message,
			     inquiry);
	else
		end_inquiry(inquiry, status, err);
}

static void on_file_cancelled(const struct completion *done, int err)
{
	on_file(done->owner, NULL, err);
}

static void find_file(struct inquiry *inquiry)
{
	if (inquiry->fn)
		channel_query_file(inquiry->account, inquiry->id, on_file, inquiry);
	else
		channel_cancel_file(
			inquiry->account, inquiry->id,
			(struct completion){ .fn = on_file_cancelled, .owner = inquiry });
}

static void on_name(void *arg, const struct broadcast_name *found, int err)
{
	struct inquiry *inquiry = arg;
	struct broadcasts *broadcasts = inquiry->task.broadcasts;
	struct actor actor = actor_of_account(inquiry->account);
	if (err)
		end_inquiry(inquiry, NULL, -EIO);
	else if (!found->known || found->use == NAME_CLOSED)
		find_file(inquiry);
	else if (inquiry->fn)
		broadcast_read(broadcasts, found->id, on_broadcast, inquiry);
	else
		broadcast_cancel_as(
			broadcasts, found->id, &actor, "",
			(struct broadcast_reply){ .done = on_cancelled, .arg = inquiry });
}

static void find_broadcast(struct task *task)
{
	struct inquiry *inquiry = (struct inquiry *)task;
	struct buf name = { 0 };
	message_name(&name, inquiry->account, inquiry->id);
	store_broadcast_find(task->broadcasts->store, NULL, buf_bytes(&name), on_name, inquiry);
	buf_free(&name);
}

static struct inquiry *inquire(struct broadcasts *broadcasts, struct account *account, uint64_t id)
{
	struct inquiry *inquiry = task_new(broadcasts, sizeof(*inquiry), NULL);
	inquiry->account = account;
	inquiry->id = id;
	find_broadcast(&inquiry->task);
	return inquiry;
}

int broadcast_cancel_message(struct broadcasts *broadcasts, struct account *account, uint64_t id,
			     struct completion done)
{
	if (store_state(broadcasts->store) == STORE_AWAY)
		return -EAGAIN;
	inquire(broadcasts, account, id)->cancelled = done;
	return 0;
}

void broadcast_query_message(struct broadcasts *broadcasts, struct account *account, uint64_t id,
			     broadcast_status_fn *fn, void *arg)
{
	struct inquiry *inquiry = inquire(broadcasts, account, id);
	inquiry->fn = fn;
	inquiry->arg = arg;
}
