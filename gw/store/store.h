/*
 * The store: Redis, written in groups. All that is written to one shard in one turn of the loop
 * becomes durable together or not at all, and a commit whose reply is lost is repeated without
 * harm. Callbacks come from the loop, never from inside the call that asked for them.
 */
#pragma once

#include <event2/event.h>

#include "base/completion.h"
#include "base/why.h"
#include "gw/config/config.h"

enum {
	STORE_FORMAT = 2,
	STORE_SHARDS = 16,
};

enum store_state {
	STORE_OPENING, /* not yet loaded */
	STORE_UP,
	STORE_FULL, /* Redis is at or near its limit of memory: work goes on, but no new work is
		       taken */
	STORE_AWAY,
};

struct store_depth {
	unsigned shard;
	struct bytes queue;
	uint64_t count;
	int64_t first_order;
};

struct store_events {
	/* Once, when Redis is first reached. store_call() works; the rest waits for store_open().
	 */
	void (*reached)(void *arg);
	/* Once, when the shards are open and before any item is resumed. See store_mark(). */
	void (*opened)(void *arg);
	/* Once, after the items that this node held when it last stopped have been resumed. */
	void (*loaded)(void *arg);
	/* What is parked in a queue, whenever it may have changed. */
	void (*depth)(void *arg, const struct store_depth *depth);
	/* The store can never be used again: it is newer than we are, or another node took over. */
	void (*failed)(void *arg, const char *why);
	void *arg;
};

struct store_stats {
	uint64_t commits;
	uint64_t reconnects;
	uint64_t used_bytes; /* Redis's memory, or 0 if it does not tell */
	uint64_t max_bytes;  /* the lower of its maxmemory and store.max_memory_mb, or 0 */
	size_t held;	     /* items in memory */
};

struct store;

/* Starts the embedded server if the URL says so, and connects. config is borrowed. */
int store_new(struct store **out, struct event_base *base, const struct config *config,
	      const struct store_events *events, struct why *why);

void store_open(struct store *store);

/* Borrows another configuration, with the same gateway code, URL and folder. */
void store_set_config(struct store *store, const struct config *config);

/* Frees the held items and stops the embedded server. No callback runs: see store_idle(). */
void store_free(struct store *store);

/* For a process that is about to exit with callbacks owed: only stops the embedded server. */
void store_abandon(struct store *store);

/* From now on no timer claims anything, so that the store can become idle. */
void store_drain(struct store *store);

/* Whether everything written is confirmed and no callback is owed. */
bool store_idle(const struct store *store);

/* That of the shard that is worst off. Shards differ only on a Cluster. */
enum store_state store_state(const struct store *store);
enum store_state store_shard_state(const struct store *store, unsigned shard);
const char *store_state_name(enum store_state state);

/* Whether it has failed because another process took this node's work over. */
bool store_fenced(const struct store *store);

/* Why the state is not STORE_UP, or "". */
const char *store_reason(const struct store *store);
struct store_stats store_stats(const struct store *store);

/* The shard of a name, such as an account's. */
unsigned store_shard(struct bytes name);

/*
 * Completes when all that has been written to the shard so far is durable. It gives up with
 * -ENOSPC if Redis is full, and with -ETIMEDOUT once Redis has been away for some seconds. Those
 * writes are still made when it returns, so a caller that refuses its peer must write their
 * undoing.
 */
void store_then(struct store *store, unsigned shard, struct completion done);

/* The same, but it waits for as long as it takes and never fails. */
void store_after(struct store *store, unsigned shard, struct completion done);

/* Stored: add at the end. */
enum store_mark {
	STORE_MARK_IDS,
	STORE_MARK_MINUTE_IDS,
	STORE_MARKS,
};

/* This node's high-water marks, which go with every commit. A lower value changes nothing. */
uint64_t store_mark(const struct store *store, enum store_mark mark);
void store_raise_mark(struct store *store, enum store_mark mark, uint64_t value);

/* Makes a commit even if nothing else is written, so that the marks are stored. */
void store_save_marks(struct store *store);
