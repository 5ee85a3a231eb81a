/* What the files of the store's engine share. */
#pragma once

#include "base/strmap.h"
#include "base/vector.h"
#include "gw/store/command.h"
#include "gw/store/item.h"
#include "gw/store/script.h"
#include "gw/store/tally.h"

enum {
	CLAIM_MAX = 1000, /* items in one claim: Lua passes at most 8,000 values to a command */
	HELD_BUCKET_BITS = 16,
	NUMBER_BUCKETS = 16,
	/* Dropping this many bits of an id leaves its time, to 8 seconds. */
	TRACE_BUCKET_SHIFT = 41,
};

#define STORE_FULL_REASON "Redis is at its limit of memory, or close to it"

enum item_write {
	WRITE_SAVE,
	WRITE_PARK,
	WRITE_RETIRE,
	WRITE_DELETE,
	WRITE_REVOKE,
};

struct item_parking {
	int64_t due_ms;
	int64_t order;
	char queue[]; /* "" for none */
};

struct waiter {
	struct completion done; /* fn is NULL once it has given up */
	bool patient;
	const struct meters *meters; /* whose spending it depends on, or NULL */
};

struct fetch {
	uint64_t id;
	struct completion done;
};

/* A claim other than by id. Either callback may be unset. */
struct claim {
	struct completion done;
	item_set_fn *take_set;
	void *arg;
};

struct tally_row {
	char account[CONFIG_NAME_MAX + 1];
	char service_id[CONFIG_NAME_MAX + 1];
	uint32_t day;
	int64_t counts[TALLY_COUNT];
};

struct items {
	VECTOR(struct item *) list;
};

/* What goes into one commit. */
struct group {
	bool wanted;
	VECTOR(struct item *) items;
	VECTOR(struct waiter) waiters;
	VECTOR(struct fetch) fetches;
	VECTOR(struct fetch) queued_fetches; /* some of them join `fetches` when it is sealed */
	VECTOR(struct claim) claims;
	VECTOR(struct tally_row) tallies;
	VECTOR(struct meters *) meters;
	VECTOR(struct attempt *) attempts; /* at unique keys */
	VECTOR(struct completion) before_sealing;
	struct buf numbers[NUMBER_BUCKETS];
	struct strmap gathered_queues;
	struct buf cdrs;
	size_t cdr_count;
	struct command writes;
	struct command claim_operations;
	struct command operations; /* all of it in order, once sealed; kept for a repeat */
};

struct shard {
	struct store *store;
	unsigned index;
	enum store_state state;
	struct why reason;
	int64_t away_since_ms;
	bool reachable; /* its server takes commands */
	bool probing;
	bool crowded; /* its server is near its limit of memory */
	uint64_t used_bytes;
	uint64_t max_bytes;
	int64_t epoch; /* 0 until it is opened */
	int64_t commit;
	struct group *gathering;
	struct group *sealed; /* awaiting its reply, or NULL */
	bool sent;	      /* the sealed group is on the current connection */
	bool packs;	      /* this node has raised it to STORE_FORMAT */
	bool claiming_due;
	bool surveying;
	int64_t next_due_ms; /* or 0 */
};

struct store {
	struct event_base *base;
	const struct config *config;
	struct store_events events;
	struct embedded *embedded;
	struct servers *servers;
	enum store_state state;
	struct why reason;
	bool loaded;
	bool failed;
	bool fenced;
	bool draining;
	bool reached;
	bool may_open;
	bool may_raise_format; /* no live node is of an older one */
	SLIST_HEAD(, meters) meters;
	uint64_t marks[STORE_MARKS];
	struct store_stats stats;
	size_t calls; /* of store_call(), unanswered */
	struct opening *opening;
	struct event *flush;
	struct event *due_timer;
	struct event *tick;
	struct shard shards[STORE_SHARDS];
	struct {
		const struct item_type *type;
		void *arg;
	} types[ITEM_CODES];
	LIST_HEAD(item_list, item) held[1 << HELD_BUCKET_BITS];
};

/* health.c */
void store_fail(struct store *store, const char *format, ...) PRINTF(2, 3);
/* Fails because another process has taken this node's work over. */
void store_fence(struct store *store);
void shard_set_state(struct shard *shard, enum store_state state, const char *reason);
/* False, with the fault dealt with, if one of the engine's own scripts gave no reply or an error.
 */
bool shard_accept_reply(struct shard *shard, const redisReply *reply);
/* Redis has refused the shard a write for lack of memory. */
void shard_set_full(struct shard *shard);
/* Finds out whether a reachable shard is up or full. */
void shard_probe(struct shard *shard);
void shard_tick(struct shard *shard);

/* store.c */
/* Whether it is the first of the shards on its server. */
bool shard_leads_server(const struct shard *shard);
/* Sends `command` and the arguments of `more`, or NULL. fn gets error replies too. */
void shard_send(struct shard *shard, const struct command *command, const struct command *more,
		store_reply_fn *fn, void *arg);
/* Writes what has been sent now, rather than later in the turn. Not from a reply's callback. */
void shards_flush(struct store *store);
/* Starts a script on the node's guard key, with the prefix, the format and the gateway code. */
void shard_script(struct command *command, const struct shard *shard, enum script script);
/* Takes the queue depths and the next due time that lead a commit's or a survey's reply. */
void shard_take_news(struct shard *shard, const redisReply *reply);
/* Called when every shard is open and what the node held is in memory. */
void store_opened(struct store *store);

/* opening.c */
void opening_start(struct store *store);
void opening_free(struct opening *opening);

/* group.c */
struct group *group_new(void);
void group_free(struct group *group);
/* The group that is being gathered, which will now be committed. */
struct group *shard_group(struct store *store, unsigned shard);
/* Adds one operation of commit.lua and frees its arguments. */
void group_add_operation(struct command *operations, const char *letter, struct command *args);
void store_flush(evutil_socket_t fd, short what, void *arg);
/* Completes its waiters: with an error only the impatient, and with `meters` only theirs. */
void group_complete(struct group *group, const struct meters *meters, int err);
void group_complete_one(struct group *group, size_t waiter, int err);

/* item.c */
int ids_compare(const void *a, const void *b);
void item_confirm(struct item *item);
/*
 * Makes the items in a claimed or recovered field held, and adds them to `adopted`. It leaves out
 * any that is held already, revoked or unreadable.
 */
void items_adopt(struct shard *shard, struct bytes field, struct bytes value,
		 struct items *adopted);
void item_resume(struct store *store, uint64_t id);
void item_free_held(struct store *store);

/* batch.c */
void items_write(struct shard *shard, struct group *group);

/* record.c */
void record_add_head(struct buf *out, uint8_t format, const char *queue);
void record_add_body(struct buf *out, const struct item *item);
/* These two give -EPROTONOSUPPORT for a record from a newer release, -EBADMSG for a damaged one.
 */
int record_read_head(struct reader *r);
int record_decode_body(struct item **out, const struct store *store, unsigned shard, uint64_t id,
		       struct bytes body);
void record_add_trace_key(struct command *command, unsigned shard, uint64_t id);

/* meter.c */
void meters_confirm(struct group *group, const redisReply *verdicts);
void meters_refresh_stale(struct store *store);
void meters_free_all(struct store *store);

/* unique.c */
void uniques_confirm(struct group *group, const redisReply *taken);
void uniques_free(struct group *group);

/* memory.c */
/* Asks the server of that shard. */
void memory_poll(struct shard *shard);

/* These move what the group has gathered into its writes. */
void meters_write(struct group *group);
void uniques_write(struct group *group);
void numbers_write(const struct store *store, struct group *group);
void tallies_write(struct group *group, unsigned shard);
