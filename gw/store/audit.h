/* The audit log: who did what, and when. It keeps about the last AUDIT_ENTRIES entries. */
#pragma once

#include "gw/store/store.h"

enum {
	AUDIT_SHARD = 0,
	AUDIT_ENTRIES = 1000000,
};

/* All text is borrowed. */
struct audit_entry {
	const char *cursor; /* set when it is read */
	int64_t time_ms;
	const char *actor;  /* "user:NAME", "account:NAME", "link:NAME" or "gateway" */
	const char *action; /* such as "broadcast.approved" */
	const char *object; /* an id or a name */
	const char *detail;
};

/* Logs the entry and adds it to the next commit of AUDIT_SHARD. */
void store_audit_add(struct store *store, const struct audit_entry *entry);

/* err is -EIO if Redis is away, or -EPROTONOSUPPORT if a newer release wrote an entry. */
typedef void store_audit_fn(void *arg, const struct audit_entry *entries, size_t count, int err);

bool store_audit_cursor_valid(const char *cursor);

/* From after a valid cursor or, with NULL, from the oldest or the newest. */
void store_audit_read(struct store *store, bool newest_first, const char *after, size_t limit,
		      store_audit_fn *fn, void *arg);
