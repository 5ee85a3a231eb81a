/* What is kept of PAP pushes beside their messages. Callbacks run exactly once, from the loop. */
#pragma once

#include "base/buf.h"
#include "gw/store/unique.h"

struct push_key {
	unsigned shard;
	const char *account;
	const char *name; /* a push-id, or what names one group of a push */
};

/* Embedded in the caller's state, which must last until fn has run. */
struct push_read {
	/* record is valid in the call. err is -ENOENT, or -EIO while Redis is away. */
	void (*fn)(struct push_read *read, struct bytes record, int err);
};

/* Sees only what has been committed. */
void store_push_read(struct store *store, const struct push_key *key, struct push_read *read);

/* A new push's record, for intake_commit_unique(). It borrows `record` and the empty `name`. */
struct unique store_push_unique(struct buf *name, const struct push_key *key, struct bytes record,
				int64_t keep_ms);

/* Goes with the shard's next commit, and keeps the record's end. */
void store_push_update(struct store *store, const struct push_key *key, struct bytes record);

struct push_member {
	unsigned position; /* from 0 */
	unsigned group_size;
	struct bytes outcome;
	int64_t keep_ms;

	/*
	 * For the member that completes the group, and each time it is added again: all outcomes by
	 * position, valid in the call. The other members get none. err is -EIO if Redis is away.
	 */
	void (*fn)(struct push_member *member, const struct bytes *outcomes, size_t count, int err);
};

/* Safe to repeat, on any node. member must last until its fn has run; its outcome is copied. */
void store_push_add_member(struct store *store, const struct push_key *key,
			   struct push_member *member);
