/*
 * An account's meters: running numbers that intake reads from memory, and that change in the same
 * commit as the messages that move them. They are the fields of the hash `meters:ACCOUNT`, in the
 * account's shard; anything else that changes one (a top-up) calls meters_refresh() afterwards.
 */
#pragma once

#include "gw/store/store.h"

enum meter {
	METER_BALANCE,	/* "balance": prepaid money that is neither reserved nor charged */
	METER_RESERVED, /* "reserved": for messages that have not ended */
	METER_CHARGED,	/* "charged": all that was ever taken from the balance for good */
	METER_VOLUME,	/* "volume": what a tariff's tiers count, in its period */
	METER_DAY,	/* "day": parts accepted, in the period YYYYMMDD */
	METER_BACKLOG,	/* "backlog": messages accepted and not yet sent */
	METERS,
};

#define METER_NO_LIMIT INT64_MIN

struct meters;

/* The store owns them, and reads them from Redis soon. `account` is borrowed. */
struct meters *meters_new(struct store *store, const char *account);

bool meters_loaded(const struct meters *meters);
void meters_refresh(struct meters *meters);

/* Has them read again within half a second. */
void meters_doubt(struct meters *meters);

/* An item was priced at one volume, and other nodes had brought it to another. */
struct volume_error {
	uint64_t item_id;
	int64_t assumed;
	int64_t actual;
};

/* `moved` follows each commit that changed them. `erred` comes before the commit's completions. */
void meters_watch(struct meters *meters, void (*moved)(void *arg),
		  void (*erred)(void *arg, const struct volume_error *error), void *arg);

/* Has the commit check the volume as it reads now, before the item's own is spent. */
void meters_check_volume(struct meters *meters, uint64_t item_id);

/*
 * With all changes so far, committed or not. A meter that counts by period starts again from 0 when
 * it is read for another period. The others have the period 0.
 */
int64_t meters_read(struct meters *meters, enum meter meter, int64_t period);

/* Does nothing if the meter has gone on to another period. */
void meters_add(struct meters *meters, enum meter meter, int64_t period, int64_t amount);

/*
 * The same for work that is being accepted. Redis checks each commit against the limits, a floor
 * for the balance and a ceiling for the others, since other nodes spend too: if these changes would
 * pass one, it makes none of them and revokes the covered items, and meters_then() gives -EDQUOT
 * for the balance, -ERANGE for the day or -ENOBUFS for the backlog. The caller undoes the changes
 * with meters_add(), as after any other error.
 */
void meters_spend(struct meters *meters, enum meter meter, int64_t period, int64_t amount);
void meters_set_limit(struct meters *meters, enum meter meter, int64_t limit);
void meters_cover(struct meters *meters, uint64_t item_id);

/* Sets work->spent to all that is spent in the next commit, less what it held before. */
struct unique_work;
void meters_note_spending(struct meters *meters, struct unique_work *work);

/* Whether any of that spending has a limit, so that its items must be covered. */
bool meters_limit_work(const struct meters *meters, const struct unique_work *work);

/* store_then() for those items. */
void meters_then(struct meters *meters, struct completion done);
