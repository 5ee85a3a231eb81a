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

/* No limit on the balance. */
#define METERS_NO_FLOOR INT64_MIN

struct meters;

/* The store owns them, and reads them from Redis soon. `account` is borrowed. */
struct meters *meters_new(struct store *store, const char *account);

bool meters_loaded(const struct meters *meters);
void meters_refresh(struct meters *meters);

/*
 * With all changes so far, committed or not. A meter that counts by period starts again from 0 when
 * it is read for another period. The others have the period 0.
 */
int64_t meters_read(struct meters *meters, enum meter meter, int64_t period);

/* Does nothing if the meter has gone on to another period. */
void meters_add(struct meters *meters, enum meter meter, int64_t period, int64_t amount);

/*
 * The same for work that is being accepted. Redis checks each commit against the floor, since the
 * balance may have been spent elsewhere: if these changes would take it lower, it makes none of
 * them and revokes the covered items, and meters_then() gives -EDQUOT. The caller undoes the
 * changes with meters_add(), as after any other error.
 */
void meters_spend(struct meters *meters, enum meter meter, int64_t period, int64_t amount);
void meters_set_floor(struct meters *meters, int64_t floor);
void meters_cover(struct meters *meters, uint64_t item_id);

/* Sets work->spent to all that is spent in the next commit, less what it held before. */
struct unique_work;
void meters_note_spending(struct meters *meters, struct unique_work *work);

/* store_then() for those items. */
void meters_then(struct meters *meters, struct completion done);
