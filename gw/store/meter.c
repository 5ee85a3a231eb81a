/* An account's meters, in memory and in its commits. */
#include "gw/store/meter.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "gw/store/internal.h"
#include "gw/store/unique.h"

static const char *const names[METERS] = {
	[METER_BALANCE] = "balance", [METER_RESERVED] = "reserved", [METER_CHARGED] = "charged",
	[METER_VOLUME] = "volume",   [METER_DAY] = "day",	    [METER_BACKLOG] = "backlog",
};

struct change {
	int64_t added;
	int64_t spent;
};

struct reading {
	int64_t period;
	int64_t stored;
	struct change sealed;
	struct change gathering;
};

struct meters {
	struct store *store;
	const char *account;
	unsigned shard;
	int64_t floor;
	bool loaded;
	bool stale;	 /* to be read from Redis */
	bool refreshing; /* and that is under way */
	bool gathered;
	struct buf covered;
	struct reading readings[METERS];
	SLIST_ENTRY(meters) entry;
};

struct meters *meters_new(struct store *store, const char *account)
{
	struct meters *meters = xmalloc(sizeof(*meters));
	*meters = (struct meters){
		.store = store,
		.account = account,
		.shard = store_shard(bytes_of_string(account)),
		.floor = METERS_NO_FLOOR,
	};
	SLIST_INSERT_HEAD(&store->meters, meters, entry);
	meters_refresh(meters);
	return meters;
}

void meters_free_all(struct store *store)
{
	for (struct meters *meters = SLIST_FIRST(&store->meters), *next; meters; meters = next) {
		next = SLIST_NEXT(meters, entry);
		buf_free(&meters->covered);
		free(meters);
	}
}

bool meters_loaded(const struct meters *meters)
{
	return meters->loaded;
}

/* Replies come in order, so this one counts exactly the commits that have been confirmed. */
static void on_values(void *arg, const redisReply *reply)
{
	struct meters *meters = arg;
	meters->refreshing = false;
	if (!reply || reply->elements != (size_t)METERS * 2) {
		meters->stale = true;
		return;
	}
	for (size_t i = 0; i < METERS; i++) {
		struct reading *reading = &meters->readings[i];
		int64_t period = reply_int(reply->element[2 * i + 1]);
		if (!meters->loaded)
			reading->period = period;
		if (reading->period == period)
			reading->stored = reply_int(reply->element[2 * i]);
	}
	meters->loaded = true;
	if (meters->stale)
		meters_refresh(meters);
}

void meters_refresh(struct meters *meters)
{
	struct store *store = meters->store;
	const struct shard *shard = &store->shards[meters->shard];
	meters->stale = true;
	/* A commit that waits to be repeated may or may not be in what Redis would say now. */
	if (meters->refreshing || !shard->epoch || store->state == STORE_AWAY ||
	    (shard->sealed && !shard->sent))
		return;
	meters->stale = false;
	meters->refreshing = true;

	struct command command = { 0 };
	command_add_string(&command, "HMGET");
	command_add_key(&command, meters->shard, "meters:", bytes_of_string(meters->account));
	for (size_t i = 0; i < METERS; i++) {
		char period[32];
		snprintf(period, sizeof(period), "%s:period", names[i]);
		command_add_string(&command, names[i]);
		command_add_string(&command, period);
	}
	store_call(store, meters->shard, &command, on_values, meters);
}

void meters_refresh_stale(struct store *store)
{
	struct meters *meters;
	SLIST_FOREACH(meters, &store->meters, entry)
	{
		if (meters->stale)
			meters_refresh(meters);
	}
}

int64_t meters_read(struct meters *meters, enum meter meter, int64_t period)
{
	struct reading *r = &meters->readings[meter];
	if (!meters->loaded)
		return 0;
	if (r->period != period)
		*r = (struct reading){ .period = period };
	return r->stored + r->sealed.added + r->sealed.spent + r->gathering.added +
	       r->gathering.spent;
}

static struct change *gather(struct meters *meters, enum meter meter, int64_t period)
{
	if (meters->readings[meter].period != period)
		return NULL;
	if (!meters->gathered) {
		struct group *group = shard_group(meters->store, meters->shard);
		VECTOR_ADD(&group->meters, meters);
		meters->gathered = true;
	}
	return &meters->readings[meter].gathering;
}

void meters_add(struct meters *meters, enum meter meter, int64_t period, int64_t amount)
{
	struct change *change = gather(meters, meter, period);
	if (change)
		change->added += amount;
}

void meters_spend(struct meters *meters, enum meter meter, int64_t period, int64_t amount)
{
	struct change *change = gather(meters, meter, period);
	if (change)
		change->spent += amount;
}

void meters_set_floor(struct meters *meters, int64_t floor)
{
	meters->floor = floor;
}

void meters_cover(struct meters *meters, uint64_t item_id)
{
	if (meters->floor == METERS_NO_FLOOR || !gather(meters, METER_BALANCE, 0))
		return;
	struct writer w =
		writer_of(buf_reserve(&meters->covered, sizeof(item_id)), sizeof(item_id));
	write_u64(&w, item_id);
	meters->covered.len += w.len;
}

void meters_note_spending(struct meters *meters, struct unique_work *work)
{
	work->meters = meters;
	work->account = meters->account;
	for (enum meter meter = 0; meter < METERS; meter++) {
		const struct reading *reading = &meters->readings[meter];
		struct unique_spending *spent = &work->spent[meter];
		int64_t before = spent->period == reading->period ? spent->amount : 0;
		*spent = (struct unique_spending){ names[meter], reading->period,
						   reading->gathering.spent - before };
	}
}

void meters_then(struct meters *meters, struct completion done)
{
	struct group *group = shard_group(meters->store, meters->shard);
	VECTOR_ADD(&group->waiters, (struct waiter){ .done = done, .meters = meters });
}

static void seal(struct meters *meters, struct group *group)
{
	struct command args = { 0 };
	command_add_string(&args, meters->account);
	if (meters->floor == METERS_NO_FLOOR)
		command_add_string(&args, "");
	else
		command_add_int(&args, meters->floor);
	command_add(&args, buf_bytes(&meters->covered));
	for (size_t i = 0; i < METERS; i++) {
		struct reading *reading = &meters->readings[i];
		reading->sealed = reading->gathering;
		reading->gathering = (struct change){ 0 };
		if (!reading->sealed.added && !reading->sealed.spent)
			continue;
		command_add_string(&args, names[i]);
		command_add_int(&args, reading->period);
		command_add_int(&args, reading->sealed.added);
		command_add_int(&args, reading->sealed.spent);
	}
	group_add_operation(&group->writes, "m", &args);
	buf_free(&meters->covered);
	meters->gathered = false;
}

void meters_write(struct group *group)
{
	for (size_t i = 0; i < group->meters.count; i++)
		seal(group->meters.items[i], group);
}

static bool is_listed(const redisReply *accounts, const struct meters *meters)
{
	for (size_t i = 0; i < accounts->elements; i++) {
		if (bytes_equal(reply_bytes(accounts->element[i]),
				bytes_of_string(meters->account)))
			return true;
	}
	return false;
}

/* What Redis refused to spend goes into the next commit, where the callers' undoing cancels it. */
static void confirm(struct meters *meters, bool refused)
{
	for (enum meter meter = 0; meter < METERS; meter++) {
		struct reading *reading = &meters->readings[meter];
		struct change sealed = reading->sealed;
		reading->sealed = (struct change){ 0 };
		reading->stored += sealed.added + (refused ? 0 : sealed.spent);
		if (refused)
			meters_add(meters, meter, reading->period, sealed.spent);
	}
}

void meters_confirm(struct group *group, const redisReply *refused_accounts)
{
	for (size_t i = 0; i < group->meters.count; i++) {
		struct meters *meters = group->meters.items[i];
		bool refused = is_listed(refused_accounts, meters);
		confirm(meters, refused);
		if (refused) {
			group_complete(group, meters, -EDQUOT);
			meters_refresh(meters);
		}
	}
}
