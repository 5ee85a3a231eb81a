/*
 * The keys around broadcasts: the lock on taking new ones, the names by which senders know them,
 * message codes, and lists. All are in one shard with the records and the audit log, so that a step
 * and its traces are one commit. Writes go into the next commit; a read gives -EIO if Redis is
 * away.
 */
#pragma once

#include "gw/store/audit.h"

enum {
	BROADCAST_SHARD = AUDIT_SHARD,
	BROADCAST_CODES_MAX = 8, /* in one request */
};

/* Stored: never renumber. */
enum name_use {
	NAME_OPEN,
	NAME_CLOSED,  /* a later alert took its place, or it is about to be given up */
	NAME_REFUSED, /* its alert was, and it leads to what that would have updated */
};

/* What a name leads to. */
struct broadcast_name {
	bool known;
	enum name_use use;
	uint64_t id; /* 0 for an alert that was cancelled before it came */
};

/* found has an entry for each name. err may also be -EBUSY or -EPROTONOSUPPORT. */
typedef void store_names_fn(void *arg, const struct broadcast_name *found, int err);

/*
 * Looks up names, each ended by a NUL. With a node's gateway code it first takes the lock, or gives
 * -EBUSY if another node has it. The lock lapses after some seconds.
 */
void store_broadcast_find(struct store *store, const char *node, struct bytes names,
			  store_names_fn *fn, void *arg);
void store_broadcast_unlock(struct store *store);

void store_broadcast_name(struct store *store, const char *name, uint64_t id, enum name_use use,
			  int64_t keep_ms);
void store_broadcast_forget(struct store *store, const char *name);

struct code_request {
	uint16_t message_id;
	unsigned code_count; /* it is to be below this */
};

struct code_grant {
	unsigned code;
	unsigned update; /* the one after the last that the identifier had with this code */
};

/* -ENOSPC if an identifier has all its codes in use. */
typedef void store_codes_fn(void *arg, const struct code_grant *grants, int err);

/*
 * Finds a message code for each request and holds it until `until_ms`; 0 only looks. No broadcast
 * of that identifier holds it. If it can be helped, none of any identifier does (phones join pages
 * by serial number alone), and the identifier has not used it for a day (phones drop such repeats).
 */
void store_broadcast_take_codes(struct store *store, const struct code_request *requests,
				size_t count, int64_t now_ms, int64_t until_ms, store_codes_fn *fn,
				void *arg);

/* Moves the end of a hold, and notes the update number that the code has reached. */
void store_broadcast_hold_code(struct store *store, uint16_t message_id, unsigned code,
			       unsigned update, int64_t until_ms);

/* A broadcast's position in the lists. */
struct broadcast_mark {
	int64_t created_ms;
	uint64_t id;
};

void store_broadcast_enlist(struct store *store, const char *list, struct broadcast_mark mark,
			    bool member);

typedef void store_list_fn(void *arg, const struct broadcast_mark *marks, size_t count, int err);

/* Newest first, from after `after` if it is not NULL. */
void store_broadcast_list(struct store *store, const char *list, const struct broadcast_mark *after,
			  size_t limit, store_list_fn *fn, void *arg);
