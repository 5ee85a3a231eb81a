/* Approving and cancelling, and the refusals that any change to a broadcast may meet. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/clock.h"
#include "gw/broadcast/internal.h"

struct change {
	struct task task;
	uint64_t id;
	struct actor actor;
	uint32_t if_version;
	char detail[128];
	int (*apply)(struct change *change, struct broadcast *broadcast);
	enum broadcast_effect effect;
	struct broadcast_reply reply;
	int err;
	struct why why;
};

int broadcast_check_version(const struct broadcast *broadcast, uint32_t seen, struct why *why)
{
	uint32_t latest = broadcast_latest(broadcast)->number;
	if (!seen || seen == latest)
		return 0;
	return why_set(why, -ESTALE, "the broadcast is at version %" PRIu32 ", not %" PRIu32,
		       latest, seen);
}

int broadcast_refuse_closed(const struct broadcast *broadcast, struct why *why)
{
	return why_set(why, -EALREADY, "the broadcast is over (%s)",
		       broadcast_state_names[broadcast->state]);
}

int broadcast_refuse_absent(int err, struct why *why)
{
	if (err == -ENOENT)
		return why_set(why, err, "there is no such broadcast");
	if (err == -EPROTONOSUPPORT)
		return why_set(why, -EAGAIN, "a newer release of ismg wrote this broadcast's keys");
	return why_set(why, -EAGAIN, "the store is not available");
}

static int approve(struct change *change, struct broadcast *broadcast)
{
	struct version *version = broadcast->pending;
	if (!broadcast_is_open(broadcast))
		return broadcast_refuse_closed(broadcast, &change->why);
	if (!version || version->schedule.end_ms <= clock_wall_ms())
		return why_set(&change->why, -EALREADY, "the broadcast does not await approval");
	if (!strcmp(version->author, change->actor.name))
		return why_set(&change->why, -EACCES,
			       "%s wrote this version, so another person must approve it",
			       version->author);
	memcpy(version->approver, change->actor.name, sizeof(version->approver));
	broadcast_audit(broadcast, change->actor.name, "approved", "version %" PRIu32,
			version->number);
	broadcast_adopt_pending(broadcast);
	return 0;
}

static int cancel(struct change *change, struct broadcast *broadcast)
{
	if (broadcast_is_open(broadcast))
		broadcast_withdraw(broadcast, change->actor.name, change->detail);
	else if (broadcast->state == BROADCAST_CANCELLED)
		change->effect = BROADCAST_NO_CHANGE;
	else
		return broadcast_refuse_closed(broadcast, &change->why);
	return 0;
}

static void finish(struct change *change)
{
	if (change->reply.done)
		change->reply.done(change->reply.arg, change->err, change->why.text);
	task_free(&change->task);
}

static void on_stored(const struct completion *done, int err)
{
	finish(done->owner);
}

static void on_claimed(void *arg, struct broadcast *broadcast, bool held, int err)
{
	struct change *change = arg;
	struct broadcasts *broadcasts = change->task.broadcasts;
	if (err) {
		change->err = broadcast_refuse_absent(err, &change->why);
		finish(change);
		return;
	}
	err = actor_check_broadcast(&change->actor, broadcast, &change->why);
	if (!err)
		err = broadcast_check_version(broadcast, change->if_version, &change->why);
	if (!err)
		err = change->apply(change, broadcast);
	if (err == -EACCES)
		audit_refusal(broadcasts, &change->actor, change->id, change->why.text);
	if (held)
		broadcast_step(broadcast);
	if (!err && change->reply.show)
		change->reply.show(change->reply.arg, broadcast, change->effect);
	change->err = err;
	store_after(broadcasts->store, BROADCAST_SHARD,
		    (struct completion){ .fn = on_stored, .owner = change });
}

static void start(struct broadcasts *broadcasts, struct change plan)
{
	struct change *change = task_new(broadcasts, sizeof(*change), NULL);
	plan.task = change->task;
	*change = plan;
	if (change->reply.done && store_state(broadcasts->store) == STORE_AWAY)
		on_claimed(change, NULL, false, -EIO);
	else
		broadcast_claim(broadcasts, change->id, on_claimed, change);
}

static struct change change_of(const struct broadcast_request *request)
{
	return (struct change){ .id = request->id,
				.actor = actor_of_user(request->user),
				.if_version = request->if_version,
				.reply = request->reply };
}

void broadcast_approve(struct broadcasts *broadcasts, const struct broadcast_request *request)
{
	struct change change = change_of(request);
	change.apply = approve;
	change.effect = BROADCAST_APPROVES;
	start(broadcasts, change);
}

void broadcast_cancel(struct broadcasts *broadcasts, const struct broadcast_request *request)
{
	struct change change = change_of(request);
	change.apply = cancel;
	change.effect = BROADCAST_CANCELS;
	start(broadcasts, change);
}

void broadcast_cancel_as(struct broadcasts *broadcasts, uint64_t id, const struct actor *actor,
			 const char *detail, struct broadcast_reply reply)
{
	struct change change = { .id = id,
				 .actor = *actor,
				 .apply = cancel,
				 .effect = BROADCAST_CANCELS,
				 .reply = reply };
	snprintf(change.detail, sizeof(change.detail), "%s", detail);
	start(broadcasts, change);
}
