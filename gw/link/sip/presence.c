/* The index is read whole at the start, and each hour to shed those who have left. */
#include "gw/link/sip/presence.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/countmap.h"
#include "gw/core/dispatch.h"
#include "gw/net/timer.h"

enum {
	FOLLOW_MS = 200,
	RETRY_MS = 1000,
	REBUILD_MS = 3600000,
	/* After a longer silence the store may have dropped changes that we have not seen. */
	SILENCE_MAX_MS = 30000,
};

struct sip_presence {
	struct sip_link *sip;
	struct countmap until; /* in seconds since 1970 */
	struct countmap next;  /* the one being read */
	bool loaded;
	bool rebuilding;
	bool stopped;
	int64_t rebuild_ms; /* steady */
	int64_t followed_ms;
	char cursor[REGISTRATION_CURSOR_SIZE];
	struct event *timer;
};

struct waking {
	struct core *core;
	char name[];
};

static struct store *store_of(const struct sip_presence *presence)
{
	return presence->sip->link.gateway->core->store;
}

static void set(struct countmap *map, const struct reach *reach)
{
	uint64_t key = countmap_key("", reach->name);
	if (reach->until_ms || countmap_get(map, key))
		countmap_set(map, key, (uint32_t)((reach->until_ms + 999) / 1000));
}

void sip_presence_note(struct sip_presence *presence, const struct reach *reach)
{
	set(&presence->until, reach);
	if (presence->rebuilding)
		set(&presence->next, reach);
}

bool sip_presence_may_reach(const struct sip_presence *presence, const char *name)
{
	return !presence->loaded ||
	       countmap_get(&presence->until, countmap_key("", name)) > clock_wall_ms() / 1000;
}

static bool reaches(void *arg, const char *to)
{
	return sip_presence_may_reach(arg, to);
}

static void on_waiters(void *arg, const struct sip_waiter *waiters, size_t count)
{
	struct waking *waking = arg;
	struct core *core = waking->core;
	for (size_t i = 0; !core->draining && i < count; i++)
		dispatch_wake(core, waiters[i].shard, waiters[i].id);
	if (count == REGISTRATION_PAGE && !core->draining)
		store_waiters_take(core->store, waking->name, on_waiters, waking);
	else
		free(waking);
}

static void wake(const struct sip_presence *presence, const char *name)
{
	size_t size = strlen(name) + 1;
	struct waking *waking = xmalloc(sizeof(*waking) + size);
	waking->core = presence->sip->link.gateway->core;
	memcpy(waking->name, name, size);
	store_waiters_take(store_of(presence), name, on_waiters, waking);
}

/* Whether to go on with the reply. */
static bool take_reply(struct sip_presence *presence, int err)
{
	presence->sip->link.owed--;
	if (err && !presence->stopped)
		timer_start(presence->timer, RETRY_MS);
	return !err && !presence->stopped;
}

static void on_changes(void *arg, const struct reach *changes, size_t count, const char *cursor,
		       int err)
{
	struct sip_presence *presence = arg;
	if (!take_reply(presence, err))
		return;
	bytes_to_string(presence->cursor, sizeof(presence->cursor), bytes_of_string(cursor));
	for (size_t i = 0; i < count; i++) {
		set(&presence->until, &changes[i]);
		if (changes[i].until_ms && presence->sip->link.conf->wait_for_registration)
			wake(presence, changes[i].name);
	}
	presence->followed_ms = clock_steady_ms();
	timer_start(presence->timer, count == REGISTRATION_PAGE ? 0 : FOLLOW_MS);
}

static void on_page(void *arg, const struct reach *page, size_t count, const char *cursor, int err);

static void scan(struct sip_presence *presence, const char *cursor)
{
	presence->sip->link.owed++;
	store_reaches_scan(store_of(presence), cursor, on_page, presence);
}

static void on_page(void *arg, const struct reach *page, size_t count, const char *cursor, int err)
{
	struct sip_presence *presence = arg;
	if (!take_reply(presence, err))
		return;
	for (size_t i = 0; i < count; i++)
		set(&presence->next, &page[i]);
	if (strcmp(cursor, "0") != 0) {
		scan(presence, cursor);
		return;
	}
	countmap_free(&presence->until);
	presence->until = presence->next;
	presence->next = (struct countmap){ 0 };
	presence->loaded = true;
	presence->rebuilding = false;
	presence->followed_ms = clock_steady_ms();
	presence->rebuild_ms = presence->followed_ms + REBUILD_MS;
	store_reaches_prune(store_of(presence), clock_wall_ms());
	timer_start(presence->timer, 0);
}

/* What changes from here on is followed once the reading is over. */
static void on_last_change(void *arg, const struct reach *last, size_t count, const char *cursor,
			   int err)
{
	struct sip_presence *presence = arg;
	if (!take_reply(presence, err))
		return;
	bytes_to_string(presence->cursor, sizeof(presence->cursor), bytes_of_string(cursor));
	scan(presence, "0");
}

static void on_timer(evutil_socket_t fd, short what, void *user)
{
	struct sip_presence *presence = user;
	int64_t now_ms = clock_steady_ms();
	bool anew = !presence->loaded || now_ms >= presence->rebuild_ms ||
		    now_ms - presence->followed_ms > SILENCE_MAX_MS;
	countmap_free(&presence->next);
	presence->rebuilding = anew;
	presence->sip->link.owed++;
	store_reaches_follow(store_of(presence), anew ? NULL : presence->cursor,
			     anew ? on_last_change : on_changes, presence);
}

struct sip_presence *sip_presence_new(struct sip_link *sip)
{
	struct sip_presence *presence = xcalloc(1, sizeof(*presence));
	presence->sip = sip;
	presence->timer = timer_new(sip->link.gateway->base, on_timer, presence);
	timer_start(presence->timer, 0);
	sip->link.trunk->reaches = reaches;
	sip->link.trunk->reaches_arg = presence;
	return presence;
}

void sip_presence_stop(struct sip_presence *presence)
{
	presence->stopped = true;
	presence->sip->link.trunk->reaches = NULL;
	event_del(presence->timer);
}

void sip_presence_free(struct sip_presence *presence)
{
	sip_presence_stop(presence);
	event_free(presence->timer);
	countmap_free(&presence->until);
	countmap_free(&presence->next);
	free(presence);
}
