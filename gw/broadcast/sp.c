/* SPs' messages: judged at intake, then taken from the core one at a time, as a link would. */
#include <errno.h>

#include "base/clock.h"
#include "base/decimal.h"
#include "gw/broadcast/internal.h"
#include "gw/core/control.h"
#include "gw/core/dispatch.h"

enum {
	RETURN_PAUSE_MS = 200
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
	char digits[DECIMAL_SIZE];
	if (!broadcasts->message)
		return;
	if (err == -EAGAIN) {
		task_wait(task_new(broadcasts, sizeof(struct task), NULL), RETURN_PAUSE_MS,
			  give_back);
		return;
	}
	const char *id = decimal_format(digits, broadcasts->message->item.id);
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
