/* Batches of edits. */
#include "gw/link/sip/edit.h"

#include <errno.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/strmap.h"
#include "gw/link/sip/presence.h"
#include "gw/net/timer.h"

enum {
	BATCH_USERS = 256,
	/* A record outlasts its registration, for the NOTIFY that tells of its end. */
	AFTERLIFE_MS = 600000,
};

TAILQ_HEAD(edit_list, sip_edit);

struct sip_edits {
	struct sip_link *sip;
	struct edit_list waiting;
	struct event *start;
	bool stopped;

	struct edit_list batch;
	const char *names[BATCH_USERS];
	size_t count;
	struct strmap places; /* from a name to its entry in names */
};

struct entry {
	struct sip_user user;
	int err;
	bool changed;
};

static struct store *store_of(const struct sip_edits *edits)
{
	return edits->sip->link.gateway->core->store;
}

static void end_all(struct edit_list *list, int err)
{
	while (!TAILQ_EMPTY(list)) {
		struct sip_edit *edit = TAILQ_FIRST(list);
		TAILQ_REMOVE(list, edit, entry);
		edit->done(edit, err ? err : edit->err);
	}
}

static void end_batch(struct sip_edits *edits, int err)
{
	strmap_free(&edits->places);
	edits->places = (struct strmap){ 0 };
	end_all(&edits->batch, err);
	edits->count = 0;
	edits->sip->link.owed--;
	if (!TAILQ_EMPTY(&edits->waiting))
		event_active(edits->start, 0, 0);
}

static void on_stored(const struct completion *done, int err)
{
	end_batch(done->owner, err);
}

static void apply(struct sip_edits *edits, struct sip_edit *edit, struct entry *entries,
		  int64_t now_ms)
{
	struct sip_user *users[SIP_EDIT_USERS_MAX];
	for (size_t i = 0; i < edit->count; i++) {
		const char *const *place =
			strmap_find(&edits->places, bytes_of_string(edit->names[i]));
		struct entry *entry = &entries[place - edits->names];
		users[i] = &entry->user;
		if (entry->err == -EPROTONOSUPPORT)
			edit->err = entry->err;
	}
	if (edit->err || !edit->apply(edit, users, now_ms))
		return;
	for (size_t i = 0; i < edit->count; i++)
		CONTAINER_OF(users[i], struct entry, user)->changed = true;
}

static void write_user(struct sip_edits *edits, const char *name, const struct sip_user *user,
		       int64_t now_ms)
{
	struct reach reach = { name, sip_user_reach(user, now_ms) };
	struct buf record = { 0 };
	sip_user_encode(&record, user);
	store_registration_write(store_of(edits), &reach, buf_bytes(&record),
				 MAX(sip_user_end(user, now_ms) - now_ms, 0) + AFTERLIFE_MS);
	sip_presence_note(edits->sip->presence, &reach);
	buf_free(&record);
}

static void on_read(void *arg, const struct bytes *records, int err)
{
	struct sip_edits *edits = arg;
	if (err) {
		end_batch(edits, err);
		return;
	}
	int64_t now_ms = clock_wall_ms();
	struct entry *entries = xcalloc(edits->count, sizeof(*entries));
	for (size_t i = 0; i < edits->count; i++)
		entries[i].err = sip_user_decode(&entries[i].user, records[i], now_ms);
	struct sip_edit *edit;
	TAILQ_FOREACH(edit, &edits->batch, entry)
		apply(edits, edit, entries, now_ms);
	for (size_t i = 0; i < edits->count; i++) {
		if (entries[i].changed)
			write_user(edits, edits->names[i], &entries[i].user, now_ms);
		sip_user_free(&entries[i].user);
	}
	free(entries);
	store_then(store_of(edits), REGISTRATION_SHARD,
		   (struct completion){ .fn = on_stored, .owner = edits });
}

static void start_batch(evutil_socket_t fd, short what, void *user)
{
	struct sip_edits *edits = user;
	if (edits->count)
		return;
	struct sip_edit *edit;
	while ((edit = TAILQ_FIRST(&edits->waiting)) && edits->count + edit->count <= BATCH_USERS) {
		TAILQ_REMOVE(&edits->waiting, edit, entry);
		TAILQ_INSERT_TAIL(&edits->batch, edit, entry);
		for (size_t i = 0; i < edit->count; i++)
			if (!strmap_add(&edits->places, bytes_of_string(edit->names[i]),
					(const void *)&edits->names[edits->count]))
				edits->names[edits->count++] = edit->names[i];
	}
	if (!edits->count)
		return;
	edits->sip->link.owed++;
	store_registrations_read(store_of(edits), edits->names, edits->count, on_read, edits);
}

void sip_edits_add(struct sip_edits *edits, struct sip_edit *edit)
{
	if (edits->stopped) {
		edit->done(edit, -ECANCELED);
		return;
	}
	TAILQ_INSERT_TAIL(&edits->waiting, edit, entry);
	event_active(edits->start, 0, 0);
}

struct sip_edits *sip_edits_new(struct sip_link *sip)
{
	struct sip_edits *edits = xcalloc(1, sizeof(*edits));
	edits->sip = sip;
	edits->start = timer_new(sip->link.gateway->base, start_batch, edits);
	TAILQ_INIT(&edits->waiting);
	TAILQ_INIT(&edits->batch);
	return edits;
}

void sip_edits_stop(struct sip_edits *edits)
{
	edits->stopped = true;
	end_all(&edits->waiting, -ECANCELED);
}

void sip_edits_free(struct sip_edits *edits)
{
	event_free(edits->start);
	free(edits);
}
