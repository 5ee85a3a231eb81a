/* Running totals of the CDRs: a hash for each shard and local day, changed in the CDRs' commit. */
#pragma once

#include "billing/totals.h"
#include "gw/store/store.h"

/* Counts these encoded CDRs in the shard's next commit. */
void store_totals_add(struct store *store, unsigned shard, struct bytes records);

/* Embedded in the caller's state, which must last until `done` has run. */
struct totals_reading {
	/* A group's sums come one at a time and in no order. */
	void (*take)(struct totals_reading *reading, const struct total_key *key,
		     enum measure measure, int64_t value);
	/* err is -EIO if Redis is away, or -EPROTONOSUPPORT if a newer release wrote a total. */
	void (*done)(struct totals_reading *reading, int err);

	/* The rest is private. */
	struct store *store;
	char day[sizeof("20261221")];
	unsigned open;
	int err;
	struct totals_scan {
		struct totals_reading *reading;
	} scans[STORE_SHARDS];
};

/* Reads all totals of the local day that holds that time, a little in each turn of the loop. */
void store_totals_read(struct store *store, int64_t ms, struct totals_reading *reading);
