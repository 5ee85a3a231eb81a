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

struct volume_check {
	uint64_t item_id;
	int64_t assumed;
	int64_t spent_before; /* in its commit */
};

struct volume_checks {
	VECTOR(struct volume_check) list;
};

struct meters {
	struct store *store;
	const char *account;
	unsigned shard;
	int64_t limits[METERS];
	bool loaded;
	bool stale;	 /* to be read from Redis */
	bool urgent;	 /* at once, rather than on the next tick */
	bool refreshing; /* and that is under way */
	bool gathered;
	struct buf covered;
	struct reading readings[METERS];
	struct volume_checks gathering_checks;
	struct volume_checks sealed_checks;
	void (*moved)(void *arg);
	void (*erred)(void *arg, const struct volume_error *error);
	void *arg;
	SLIST_ENTRY(meters) entry;
};

struct meters *meters_new(struct store *store, const char *account)
{
	struct meters *meters = xmalloc(sizeof(*meters));
	*meters = (struct meters){
		.store = store,
		.account = account,
		.shard = store_shard(bytes_of_string(account)),
	};
	for (size_t i = 0; i < METERS; i++)
		meters->limits[i] = METER_NO_LIMIT;
	SLIST_INSERT_HEAD(&store->meters, meters, entry);
	meters_refresh(meters);
	return meters;
}

void meters_free_all(struct store *store)
{
	for (struct meters *meters = SLIST_FIRST(&store->meters), *next; meters; meters = next) {
		next = SLIST_NEXT(meters, entry);
		buf_free(&meters->covered);
		free(meters->gathering_checks.list.items);
		free(meters->sealed_checks.list.items);
		free(meters);
	}
}

void meters_watch(struct meters *meters, void (*moved)(void *arg),
		  void (*erred)(void *arg, const struct volume_error *error), void *arg)
{
	meters->moved = moved;
	meters->erred = erred;
	meters->arg = arg;
}

void meters_doubt(struct meters *meters)
{
	meters->stale = true;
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
	if (meters->urgent)
		meters_refresh(meters);
}

void meters_refresh(struct meters *meters)
{
	struct store *store = meters->store;
	const struct shard *shard = &store->shards[meters->shard];
	meters->stale = meters->urgent = true;
	/* A commit that waits to be repeated may or may not be in what Redis would say now. */
	if (meters->refreshing || !shard->epoch || shard->state == STORE_AWAY ||
	    (shard->sealed && !shard->sent))
		return;
	meters->stale = meters->urgent = false;
	meters->refreshing = true;

	struct command command =
		command_on_key("HMGET", meters->shard, "meters:", bytes_of_string(meters->account));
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

static int64_t total_of(const struct reading *r)
{
	return r->stored + r->sealed.added + r->sealed.spent + r->gathering.added +
	       r->gathering.spent;
}

int64_t meters_read(struct meters *meters, enum meter meter, int64_t period)
{
	struct reading *r = &meters->readings[meter];
	if (!meters->loaded)
		return 0;
	if (r->period != period) {
		*r = (struct reading){ .period = period };
		meters->stale = true; /* another node may have begun it */
	}
	return total_of(r);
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

void meters_set_limit(struct meters *meters, enum meter meter, int64_t limit)
{
	meters->limits[meter] = limit;
}

bool meters_limit_work(const struct meters *meters, const struct unique_work *work)
{
	for (enum meter meter = 0; meter < METERS; meter++) {
		if (work->spent[meter].amount && meters->limits[meter] != METER_NO_LIMIT)
			return true;
	}
	return false;
}

void meters_check_volume(struct meters *meters, uint64_t item_id)
{
	const struct reading *volume = &meters->readings[METER_VOLUME];
	gather(meters, METER_VOLUME, volume->period);
	VECTOR_ADD(&meters->gathering_checks.list,
		   (struct volume_check){ item_id, total_of(volume), volume->gathering.spent });
}

void meters_cover(struct meters *meters, uint64_t item_id)
{
	gather(meters, METER_BALANCE, 0);
	buf_add_uint(&meters->covered, item_id, sizeof(item_id));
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

/* What this node let in on credit, or under an earlier ceiling, is no reason to refuse. */
static void add_limit(struct command *args, const struct meters *meters, enum meter meter)
{
	int64_t limit = meters->limits[meter];
	if (meter == METER_VOLUME && meters->sealed_checks.list.count)
		command_add_string(args, "?");
	else if (limit == METER_NO_LIMIT)
		command_add_string(args, "");
	else if (meter == METER_BALANCE)
		command_add_int(args, limit);
	else
		command_add_int(args, MAX(limit, total_of(&meters->readings[meter])));
}

static void seal(struct meters *meters, struct group *group)
{
	struct volume_checks emptied = meters->sealed_checks;
	meters->sealed_checks = meters->gathering_checks;
	meters->gathering_checks = emptied;

	struct command args = { 0 };
	command_add_string(&args, meters->account);
	command_add(&args, buf_bytes(&meters->covered));
	for (enum meter meter = 0; meter < METERS; meter++) {
		struct reading *reading = &meters->readings[meter];
		reading->sealed = reading->gathering;
		reading->gathering = (struct change){ 0 };
		if (!reading->sealed.added && !reading->sealed.spent)
			continue;
		command_add_string(&args, names[meter]);
		command_add_int(&args, reading->period);
		command_add_int(&args, reading->sealed.added);
		command_add_int(&args, reading->sealed.spent);
		add_limit(&args, meters, meter);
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

/* An account, a meter's name and its value before the spending, or NULL. */
static const redisReply *find_verdict(const redisReply *verdicts, const struct meters *meters)
{
	for (size_t i = 0; i < verdicts->elements; i++) {
		const redisReply *verdict = verdicts->element[i];
		if (bytes_equal(reply_bytes(verdict->element[0]), bytes_of_string(meters->account)))
			return verdict;
	}
	return NULL;
}

/* The volume has no limit, so a verdict on it is only the answer to a check. */
static int refusal_of(const redisReply *verdict)
{
	static const int errors[METERS] = {
		[METER_BALANCE] = -EDQUOT,
		[METER_DAY] = -ERANGE,
		[METER_BACKLOG] = -ENOBUFS,
	};
	for (enum meter meter = 0; verdict && meter < METERS; meter++) {
		if (bytes_equal(reply_bytes(verdict->element[1]), bytes_of_string(names[meter])))
			return errors[meter];
	}
	return 0;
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

static void report_errors(const struct meters *meters, int64_t volume_before)
{
	for (size_t i = 0; i < meters->sealed_checks.list.count; i++) {
		const struct volume_check *check = &meters->sealed_checks.list.items[i];
		struct volume_error error = { check->item_id, check->assumed,
					      volume_before + check->spent_before };
		if (error.actual != error.assumed)
			meters->erred(meters->arg, &error);
	}
}

void meters_confirm(struct group *group, const redisReply *verdicts)
{
	for (size_t i = 0; i < group->meters.count; i++) {
		struct meters *meters = group->meters.items[i];
		const redisReply *verdict = find_verdict(verdicts, meters);
		int err = refusal_of(verdict);
		confirm(meters, err);
		if (err) {
			group_complete(group, meters, err);
			meters_refresh(meters);
		} else if (verdict) {
			report_errors(meters, reply_int(verdict->element[2]));
		}
		meters->sealed_checks.list.count = 0;
		meters->moved(meters->arg);
	}
}
