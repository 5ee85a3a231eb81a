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
	struct bytes value;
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
 * `done` gets the commit's verdict, however long that takes: 0, an error of meters_then(), or
 * -EEXIST if the key was taken. After an error the key is not ours, and the caller undoes its work.
 * `answer` follows with the same, unless it has given up earlier as store_then() does. Then the
 * work is taken back only if Redis had not stored it yet: once the key is set, another node may
 * have told a repeat that it was accepted.
 */
void unique_then(struct store *store, unsigned shard, const struct unique *unique,
		 const struct unique_work *work, struct completion done, struct completion answer);
