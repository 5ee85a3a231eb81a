/*
 * Work that is accepted only under a key that nobody has taken, such as a push-id. The commit sets
 * the key and stores the work in one step, or else does neither, so this holds between nodes.
 */
#pragma once

#include "gw/store/meter.h"

/* Borrowed for the call. */
struct unique {
	const char *kind; /* the key is this and `name`, as for command_add_key() */
	struct bytes name;
	struct bytes value; /* must differ from what any other attempt would write */
	int64_t keep_ms;
};

/* What the commit takes back if the key is taken. All of it was written in this loop turn. */
struct unique_work {
	struct meters *meters;
	const char *account;
	bool covered; /* by meters_cover() */
	const uint64_t *ids;
	size_t id_count; /* at least 1 */
	struct unique_spending {
		const char *name;
		int64_t period;
		int64_t amount;
	} spent[METERS];
};

/*
 * store_then(), or meters_then() for covered work, with one more error: -EEXIST if the key was
 * taken. After any error the key is not ours, and the caller undoes its work as after any other.
 */
void unique_then(struct store *store, unsigned shard, const struct unique *unique,
		 const struct unique_work *work, struct completion done);
