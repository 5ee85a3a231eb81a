/* An SP's cancel or query. It looks for a broadcast, then a file, then the message. */
#include <errno.h>

#include "gw/broadcast/internal.h"
#include "gw/broadcast/sp.h"
#include "gw/channel/control.h"
#include "gw/core/control.h"

enum {
	NAME_PAUSE_MS = 20,
	NAME_WAITS_MAX = 100
};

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
