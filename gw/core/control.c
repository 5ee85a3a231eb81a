/* Reading, cancelling and replacing a message by its id. */
#include "gw/core/control.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/core/charge.h"
#include "gw/core/internal.h"
#include "gw/store/number.h"

enum {
	/* A message can be parked again between our claim and its reply. */
	FETCH_TRIES = 4,
	/* Another node may have it in memory, and parks it for this long when asked. */
	SHARED_FETCH_TRIES = 20,
	YIELD_MS = 1000,
	ASK_AGAIN_MS = 60,
};

struct reading {
	const struct account *account;
	control_read_fn *fn;
	void *arg;
};

struct change {
	struct account *account;
	uint64_t id;
	unsigned tries;
	struct event *pause;
	struct completion done;
	bool replace;
	struct replacement replacement;
	uint8_t data[];
};

static void on_read(void *arg, const struct item *item, int err)
{
	struct reading reading = *(struct reading *)arg;
	free(arg);
	const struct message *message = message_of(item);
	if (message && (message->state == MESSAGE_NOTICE ||
			(reading.account && message->account != reading.account)))
		err = -ENOENT;
	reading.fn(reading.arg, err ? NULL : message, err);
}

void control_read(struct core *core, struct account *account, uint64_t id, control_read_fn *fn,
		  void *arg)
{
	struct reading *reading = xmalloc(sizeof(*reading));
	*reading = (struct reading){ account, fn, arg };
	item_read(core->store, account ? (int)account->shard : -1, &message_type, id, on_read,
		  reading);
}

void control_search(struct core *core, const char *digits, uint64_t before, size_t limit,
		    control_search_fn *fn, void *arg)
{
	store_number_find(core->store, digits, before, limit, fn, arg);
}

static bool is_untouched(const struct message *message)
{
	return (message->state == MESSAGE_QUEUED || message->state == MESSAGE_JOINING) &&
	       message->spot != SPOT_CONSUMER && !message->sent_ms && !message->fresh;
}

static void change_free(struct change *change)
{
	if (change->pause)
		event_free(change->pause);
	free(change);
}

static void end_change(struct change *change, int err)
{
	complete(&change->done, err);
	change_free(change);
}

/* Tried on a copy, so that a refused replacement leaves the message as it was. */
static int replace(struct message *message, const struct replacement *replacement)
{
	if (message->state != MESSAGE_QUEUED || message->members.len || !message->account->conf)
		return -EALREADY;
	struct buf charge = { 0 };
	struct message trial = *message;
	trial.parts = &trial.first_part;
	int64_t schedule_ms =
		replacement->schedule_ms ? replacement->schedule_ms : trial.not_before_ms;
	int64_t expires_ms = replacement->expires_ms ? replacement->expires_ms : trial.expires_ms;
	bool refused = sms_set_user_data(&trial.content, trial.content.udh.len > 0,
					 replacement->data, NULL) ||
		       content_set_times(&trial, schedule_ms, expires_ms, clock_wall_ms(), NULL) ||
		       content_measure(&trial, NULL) ||
		       admission_screen_text(trial.account, &trial.content, NULL) ||
		       charge_accept(&trial, &charge, NULL);
	unsigned part_count = trial.part_count;
	message_set_parts(&trial, 1);
	if (refused) {
		buf_free(&charge);
		return -EINVAL;
	}
	charge_undo(message);
	message_unspot(message);
	message->content = trial.content;
	message->charge = trial.charge;
	message_keep_bytes(message);
	buf_free(&charge);
	message_set_parts(message, part_count);
	message->segments = trial.segments;
	message->reference = trial.reference;
	message->not_before_ms = trial.not_before_ms;
	message->expires_ms = trial.expires_ms;
	message->report = replacement->report;
	message->receipt |= trial.receipt || replacement->report != REPORT_NEVER;
	message_advance(message, ARRIVAL_NEW);
	return 0;
}

static int make_change(struct message *message, const struct change *change)
{
	if (message->account != change->account || message->kind == CDR_MO ||
	    message->state == MESSAGE_NOTICE)
		return -ENOENT;
	if (!is_untouched(message))
		return -EALREADY;
	if (change->replace)
		return replace(message, &change->replacement);
	message_unspot(message);
	message_finish(message, &(struct outcome){ .status = CDR_CANCELLED });
	return 0;
}

static void fetch(struct change *change);

void control_hear(void *arg, struct bytes name, int64_t value)
{
	struct core *core = arg;
	struct reader r = reader_of(name);
	struct message *message = message_of(item_find(core->store, &message_type, read_u64(&r)));
	if (!message || message->spot != SPOT_LANE || !is_untouched(message))
		return;
	message_unspot(message);
	message_park(message, &(struct item_place){ .due_ms = clock_wall_ms() + YIELD_MS },
		     ARRIVAL_NEW);
}

static void on_paused(evutil_socket_t fd, short what, void *change)
{
	fetch(change);
}

static void ask_for_it(struct change *change)
{
	struct core *core = change->account->core;
	uint8_t name[sizeof(change->id)];
	struct writer w = writer_of(name, sizeof(name));
	write_u64(&w, change->id);
	notes_post(core->notes, NOTE_WANTED, writer_bytes(&w), 0);
	if (!change->pause)
		change->pause = evtimer_new(core->base, on_paused, change);
	evtimer_add(change->pause, &(struct timeval){ .tv_usec = ASK_AGAIN_MS * 1000L });
}

static void on_elsewhere(void *arg, const struct message *message, int err)
{
	struct change *change = arg;
	const struct core *core = change->account->core;
	bool may_work = err == -EIO || (message && is_untouched(message));
	bool shared = nodes_have_others(core->nodes) && !core->draining;
	change->tries++;
	if (may_work && shared && change->tries < SHARED_FETCH_TRIES)
		ask_for_it(change);
	else if (may_work && change->tries < FETCH_TRIES)
		fetch(change);
	else if (may_work && (shared || err)) /* its holder is silent, or Redis is */
		end_change(change, -EAGAIN);
	else
		end_change(change, err == -ENOENT ? -ENOENT : -EALREADY);
}

static void on_fetched(const struct completion *done, int err)
{
	struct change *change = done->owner;
	struct core *core = change->account->core;
	struct message *message = message_of(item_find(core->store, &message_type, change->id));
	if (!message) {
		control_read(core, change->account, change->id, on_elsewhere, change);
		return;
	}
	err = make_change(message, change);
	if (err) {
		end_change(change, err);
		return;
	}
	store_after(core->store, change->account->shard, change->done);
	change_free(change);
}

static void fetch(struct change *change)
{
	item_fetch_queued(change->account->core->store, change->account->shard, change->id,
			  (struct completion){ .fn = on_fetched, .owner = change });
}

static int begin_change(struct account *account, uint64_t id, const struct replacement *replacement,
			struct completion done)
{
	if (account_store_state(account) == STORE_AWAY)
		return -EAGAIN;
	size_t len = replacement ? replacement->data.len : 0;
	struct change *change = xmalloc(sizeof(*change) + len);
	*change = (struct change){ .account = account, .id = id, .done = done };
	if (replacement) {
		struct writer w = writer_of(change->data, len);
		write_bytes(&w, replacement->data);
		change->replace = true;
		change->replacement = *replacement;
		change->replacement.data = writer_bytes(&w);
	}
	fetch(change);
	return 0;
}

int control_cancel(struct account *account, uint64_t id, struct completion done)
{
	return begin_change(account, id, NULL, done);
}

int control_replace(struct account *account, uint64_t id, const struct replacement *replacement,
		    struct completion done)
{
	return begin_change(account, id, replacement, done);
}
