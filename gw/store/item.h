/*
 * Durable work. An item is either held, in the memory of one node that alone may change it, or
 * parked in Redis until its time comes, its queue is read or it is asked for by id. After a crash
 * a node holds again what it held, as last saved. Nothing is written until the end of the loop
 * turn, so several changes cost one write.
 */
#pragma once

#include <sys/queue.h>

#include "base/buf.h"
#include "gw/store/store.h"

/* Stored: never renumber. */
enum item_code {
	ITEM_MESSAGE = 1,
	ITEM_RECEIPT = 2,
	ITEM_PUSH = 3,
	ITEM_BROADCAST = 4,
	ITEM_CODES,
};

enum {
	ITEM_QUEUE_SIZE = 256, /* of a queue's name with its NUL */
};

struct item;

struct item_type {
	enum item_code code;
	uint8_t version; /* of what encode writes; a newer record stops the node */
	/* Optional: a lower one if the item needs no more, so that earlier releases can read it. */
	uint8_t (*version_of)(const struct item *item);
	/* Optional: whether it may be written in a pack (pack.h). Never if it will be retired
	 * again. */
	bool (*may_pack)(const struct item *item);
	void (*encode)(const struct item *item, struct buf *out);
	/* Builds an item with no side effect, or NULL if damaged. The store fills in `struct item`.
	 */
	struct item *(*decode)(void *arg, uint8_t version, struct reader *r);
	/* Optional: a decoded item has become held. Runs before any fetch callback or resume. */
	void (*adopt)(struct item *item);
	/* A claimed or recovered item needs its next step. A fetch callback may have taken it. */
	void (*resume)(struct item *item);
	/* Optional: all its writes are durable. If it was released, it is freed next. */
	void (*saved)(struct item *item);
	void (*free)(struct item *item);
};

/* Embedded in its owner's struct. */
struct item {
	uint64_t id; /* from gw/core/id.h, so unique among all types */
	const struct item_type *type;
	uint8_t shard;

	/* The rest is the store's. */
	uint8_t write;
	uint8_t commits;
	bool held;
	bool in_redis;
	bool gathered;
	struct item_parking *parking;
	struct pack *pack;
	LIST_ENTRY(item) bucket;
};

/* Where a parked item waits. */
struct item_place {
	int64_t due_ms;	   /* wall time at which it is resumed, wherever it is */
	const char *queue; /* or NULL; copied */
	int64_t order;	   /* lowest first within the queue, then by id */
};

/* Call before the loop runs. type is borrowed; arg goes to its decode. */
void item_register(struct store *store, const struct item_type *type, void *arg);

/* Makes a new, zeroed item held. From here the store frees it. It is not written until asked. */
void item_hold(struct store *store, struct item *item, const struct item_type *type, uint64_t id,
	       unsigned shard);

/* The item of that id and type if this node holds it, or NULL. */
struct item *item_find(const struct store *store, const struct item_type *type, uint64_t id);

void item_save(struct store *store, struct item *item);

static inline bool item_is_saved(const struct item *item)
{
	return item->commits == 0;
}

/*
 * These three release a held item: the caller must not change it again, and the store frees it
 * after the commit. A retired item can be read by item_read() for store.trace_hours.
 */
void item_park(struct store *store, struct item *item, const struct item_place *place);
void item_retire(struct store *store, struct item *item);
void item_delete(struct store *store, struct item *item);

/* Takes back a new item, held or parked, when store_then() has given up on its first commit. */
void item_revoke(struct store *store, struct item *item);

/*
 * Claims the item if it is parked, and then completes, however long Redis is away. The callback
 * calls item_find(), which gives NULL if the item has ended or another node holds it.
 */
void item_fetch(struct store *store, unsigned shard, uint64_t id, struct completion done);

/*
 * The same for an item that may stand in a queue, and so in a pack that Redis is slow to loosen. A
 * commit takes only a few of these, and leaves the rest to the next.
 */
void item_fetch_queued(struct store *store, unsigned shard, uint64_t id, struct completion done);

/*
 * Claims and resumes up to `count` items from the head of a queue, or the whole of a pack that
 * stands first, and then completes.
 */
void item_take(struct store *store, unsigned shard, const char *queue, unsigned count,
	       struct completion done);

/* The items are held, and those that fn leaves alone are resumed after it. */
typedef void item_set_fn(void *arg, struct item **items, size_t count);

/*
 * Claims the oldest items of each order from 1 to `distinct` if the queue has them all, and
 * otherwise none. Of several calls for one queue in one commit only the first counts.
 * The name must begin with 'j': such queues report no depth.
 */
void item_gather(struct store *store, unsigned shard, const char *queue, unsigned distinct,
		 item_set_fn *fn, void *arg);

/* item is a copy as last committed, freed after the call. err: -ENOENT, or -EIO if Redis is away.
 */
typedef void item_read_fn(void *arg, const struct item *item, int err);

/* Reads a held, parked or retired item without claiming it. A shard of -1 searches them all. */
void item_read(struct store *store, int shard, const struct item_type *type, uint64_t id,
	       item_read_fn *fn, void *arg);

/* ids is borrowed. err is -EIO if Redis is away. */
typedef void item_ids_fn(void *arg, const uint64_t *ids, size_t count, int err);

/* The ids of the first `count` items of a queue, which stay where they are. */
void item_peek(struct store *store, unsigned shard, const char *queue, size_t count,
	       item_ids_fn *fn, void *arg);
