/* Asking after a file, cancelling it, and reading who has received it. */
#include "gw/channel/control.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/channel/transfer.h"
#include "gw/core/control.h"

enum {
	LOOK_MIN_MS = 250,
	LOOK_MAX_MS = 10000, /* a cancel may end the wait for reports early */
};

struct question {
	struct account *account;
	uint64_t id;
	int64_t patience_ms; /* wall time */
	broadcast_status_fn *status_fn;
	channel_receivers_fn *receivers_fn;
	void *arg;
	struct completion done;
};

static struct question *question_new(struct question question)
{
	return xmemdup(&question, sizeof(question));
}

static int read_row(struct transfer *transfer, const struct question *question,
		    const struct transfer_row *rows, size_t count, int err)
{
	if (err || (count && !transfer_of_row(transfer, rows, clock_wall_ms())))
		return -EIO;
	return count && !strcmp(transfer->account, question->account->name) ? 0 : -ENOENT;
}

static enum broadcast_state state_of(const struct transfer_progress *progress)
{
	if (progress->state == TRANSFER_ON_AIR)
		return BROADCAST_ACTIVE;
	if (progress->state == TRANSFER_CANCELLED)
		return BROADCAST_CANCELLED;
	if (progress->sent)
		return BROADCAST_ENDED;
	return progress->state == TRANSFER_REPLACED ? BROADCAST_CANCELLED : BROADCAST_FAILED;
}

static void on_queried(void *arg, const struct transfer_row *rows, size_t count, int err)
{
	struct question *question = arg;
	struct transfer transfer;
	struct broadcast_status status = { .to = transfer.channel };
	err = read_row(&transfer, question, rows, count, err);
	if (!err) {
		status.state = state_of(&transfer.progress);
		status.accepted = transfer.progress.sent;
		status.end_ms = status.closed_ms = transfer.progress.ended_ms;
	}
	question->status_fn(question->arg, err ? NULL : &status, err);
	free(question);
}

void channel_query_file(struct account *account, uint64_t id, broadcast_status_fn *fn, void *arg)
{
	store_transfer_read(
		account->core->store, id, on_queried,
		question_new((struct question){ account, id, .status_fn = fn, .arg = arg }));
}

static void end_cancel(struct question *question, int err)
{
	complete(&question->done, err);
	free(question);
}

static void on_message_cancelled(const struct completion *done, int err)
{
	end_cancel(done->owner, 0);
}

/* A link that has the message ends it. If the link has stopped, the message is in its queue. */
static void on_cancelled(void *arg, const struct transfer_row *rows, size_t count, int err)
{
	struct question *question = arg;
	struct transfer before;
	err = read_row(&before, question, rows, count, err);
	if (!err && before.progress.state != TRANSFER_ON_AIR)
		err = -EALREADY;
	if (err || before.progress.sent ||
	    control_cancel(question->account, question->id,
			   (struct completion){ .fn = on_message_cancelled, .owner = question }))
		end_cancel(question, err);
}

void channel_cancel_file(struct account *account, uint64_t id, struct completion done)
{
	store_transfer_end(account->core->store, id, account->name, TRANSFER_CANCELLED,
			   on_cancelled,
			   question_new((struct question){ account, id, .done = done }));
}

static void tell(struct question *question, const struct channel_receivers *receivers)
{
	question->receivers_fn(question->arg, receivers);
	free(question);
}

static void on_receptions(void *arg, const struct reception *receptions, size_t count, int err)
{
	struct buf lists[2] = { 0 };
	for (size_t i = 0; i < count; i++) {
		buf_add(&lists[receptions[i].success], receptions[i].receiver);
		buf_add_u8(&lists[receptions[i].success], '\0');
	}
	struct channel_receivers receivers = { 0, buf_bytes(&lists[1]), buf_bytes(&lists[0]) };
	tell(arg, err ? NULL : &receivers);
	buf_free(&lists[0]);
	buf_free(&lists[1]);
}

/* The end of a carousel with no expiry of its own comes sooner than its record tells. */
static int64_t wait_for_reports(const struct transfer *transfer, int64_t patience_ms,
				int64_t now_ms)
{
	int64_t until_ms = MIN(transfer_lingers_until(transfer), patience_ms);
	if (!transfer->report_seconds || !transfer->progress.sent || now_ms >= until_ms)
		return 0;
	int64_t wait_ms = until_ms - now_ms;
	if (transfer->progress.state == TRANSFER_ON_AIR)
		wait_ms = MIN(wait_ms, transfer->report_seconds * INT64_C(1000));
	return MIN(MAX(wait_ms, LOOK_MIN_MS), LOOK_MAX_MS);
}

static void on_reported_transfer(void *arg, const struct transfer_row *rows, size_t count, int err)
{
	struct question *question = arg;
	struct transfer transfer;
	struct channel_receivers receivers = { 0 };
	err = read_row(&transfer, question, rows, count, err);
	if (!err)
		receivers.wait_ms =
			wait_for_reports(&transfer, question->patience_ms, clock_wall_ms());
	if (err || receivers.wait_ms)
		tell(question, err == -EIO ? NULL : &receivers);
	else
		store_receptions_read(question->account->core->store, question->id, on_receptions,
				      question);
}

/* A report is dropped after node.report_hours, so half of those are left for delivering it. */
void channel_read_receivers(const struct message *report, channel_receivers_fn *fn, void *arg)
{
	struct core *core = report->account->core;
	int64_t patience_ms =
		report->finished_ms + core->config->node.report_hours * INT64_C(1800000);
	store_transfer_read(
		core->store, report->item.id, on_reported_transfer,
		question_new((struct question){ report->account, report->item.id, patience_ms,
						.receivers_fn = fn, .arg = arg }));
}
