/*
 * SIP registrations, by the name of their user (routing/identity.h), and the pushes that wait for
 * one. Writes go with the next commit of REGISTRATION_SHARD. Callbacks borrow what they are given,
 * and their err is -EIO while Redis is away.
 */
#pragma once

#include "gw/store/store.h"

enum {
	REGISTRATION_SHARD = 1,
	REGISTRATION_PAGE = 1000,
	REGISTRATION_CURSOR_SIZE = 48,
};

/* Until when a user takes pushes; 0 for not at all. */
struct reach {
	const char *name;
	int64_t until_ms;
};

void store_registration_write(struct store *store, const struct reach *reach, struct bytes record,
			      int64_t keep_ms);

/* There is a record for each name, which is empty if the store has none. */
typedef void registrations_fn(void *arg, const struct bytes *records, int err);

void store_registrations_read(struct store *store, const char *const *names, size_t count,
			      registrations_fn *fn, void *arg);

/* cursor is where to go on. */
typedef void reaches_fn(void *arg, const struct reach *reaches, size_t count, const char *cursor,
			int err);

/* A page of all users, in no order. The cursor is "0" at the start and at the end. */
void store_reaches_scan(struct store *store, const char *cursor, reaches_fn *fn, void *arg);

/* Up to a page of the changes after the cursor, oldest first. With NULL, only the last. */
void store_reaches_follow(struct store *store, const char *cursor, reaches_fn *fn, void *arg);

void store_reaches_prune(struct store *store, int64_t now_ms);

/* When the link is to renew its subscription to a user; 0 for never. */
void store_renewal_write(struct store *store, const char *link, const char *name, int64_t due_ms);

/* Up to `limit` of those that are due, with until_ms as that time. They stay until written anew. */
void store_renewals_read(struct store *store, const char *link, int64_t now_ms, size_t limit,
			 reaches_fn *fn, void *arg);

/* The turn to send to a user, which one node has at a time. -EBUSY if another has it. */
typedef void turn_fn(void *arg, int err);

void store_turn_take(struct store *store, const char *name, int64_t keep_ms, turn_fn *fn,
		     void *arg);

/* For its holder. 0 gives it up. */
void store_turn_keep(struct store *store, const char *name, int64_t keep_ms);

struct sip_waiter {
	unsigned shard;
	uint64_t id;
};

void store_waiter_add(struct store *store, const char *name, struct sip_waiter waiter,
		      int64_t keep_ms);

typedef void waiters_fn(void *arg, const struct sip_waiter *waiters, size_t count);

/* Removes and gives up to a page of them; none while Redis is away. */
void store_waiters_take(struct store *store, const char *name, waiters_fn *fn, void *arg);
