/* An account's counts for a day, by service id, as CMPP's and SMGP's queries ask for them. */
#pragma once

#include "gw/store/store.h"

enum {
	TALLY_KEEP_DAYS = 40,
};

/* Stored: add at the end. A message counts under the day on which it was accepted. */
enum tally {
	TALLY_MT_SUBMITS,
	TALLY_MT_ACCEPTED, /* recipients; those neither passed nor failed are waiting */
	TALLY_MT_PASSED,
	TALLY_MT_FAILED,
	TALLY_MO_ACCEPTED,
	TALLY_MO_PASSED,
	TALLY_MO_FAILED,
	TALLY_COUNT,
};

struct tally_key {
	const char *account;
	uint32_t day;		/* the number YYYYMMDD */
	const char *service_id; /* when reading, NULL for all services together */
};

/* Adds to the next commit of the account's shard. */
void store_tally_add(struct store *store, unsigned shard, const struct tally_key *key,
		     enum tally tally, int amount);

/* counts has TALLY_COUNT values, or is NULL if Redis is away. */
typedef void store_tally_fn(void *arg, const int64_t *counts);

void store_tally_read(struct store *store, const struct tally_key *key, store_tally_fn *fn,
		      void *arg);
