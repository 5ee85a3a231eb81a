/*
 * Ending the broadcasts that a version supersedes. They stay in its list, which is stored with it,
 * until their cancels are durable, so whoever takes its next step after a crash goes on.
 */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "gw/broadcast/internal.h"

struct supersession {
	struct task task;
	LIST_ENTRY(supersession) entry;
	uint64_t id;
	uint32_t number; /* of the version */
	size_t owed;
	bool failed;
};

static void supersession_free(struct task *task)
{
	LIST_REMOVE((struct supersession *)task, entry);
	task_free(task);
}

static void on_claimed(void *arg, struct broadcast *broadcast, bool held, int err)
{
	struct supersession *supersession = arg;
	uint32_t number = supersession->number;
	supersession_free(&supersession->task);
	if (!held)
		return;
	if (broadcast->current->number == number)
		broadcast->current->supersedes_count = 0;
	broadcast_step(broadcast);
}

static void on_cancelled(void *arg, int err, const char *why)
{
	struct supersession *supersession = arg;
	supersession->failed |= err && err != -EALREADY && err != -ENOENT;
	if (--supersession->owed)
		return;
	if (supersession->failed)
		supersession_free(&supersession->task);
	else
		broadcast_claim(supersession->task.broadcasts, supersession->id, on_claimed,
				supersession);
}

static bool is_under_way(const struct broadcast *broadcast)
{
	const struct supersession *other;
	LIST_FOREACH(other, &broadcast->broadcasts->supersessions, entry)
		if (other->id == broadcast->item.id && other->number == broadcast->current->number)
			return true;
	return false;
}

void broadcast_supersede(struct broadcast *broadcast)
{
	struct broadcasts *broadcasts = broadcast->broadcasts;
	const struct version *version = broadcast->current;
	if (!broadcast_owes_cancels(broadcast) || is_under_way(broadcast))
		return;
	struct supersession *supersession =
		task_new(broadcasts, sizeof(*supersession), supersession_free);
	supersession->id = broadcast->item.id;
	supersession->number = version->number;
	supersession->owed = version->supersedes_count;
	LIST_INSERT_HEAD(&broadcasts->supersessions, supersession, entry);

	struct actor author = { 0 };
	struct broadcast_reply reply = { .done = on_cancelled, .arg = supersession };
	char detail[64];
	memcpy(author.name, version->author, sizeof(author.name));
	snprintf(detail, sizeof(detail), "superseded by %" PRIu64, broadcast->item.id);
	for (size_t i = 0; i < version->supersedes_count; i++)
		broadcast_cancel_as(broadcasts, version->supersedes[i], &author, detail, reply);
}
