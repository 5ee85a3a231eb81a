/* Redis Cluster. Each shard is one slot, so the slot map has as many entries as there are shards.
 */
#pragma once

#include <sys/queue.h>

#include "base/vector.h"
#include "gw/store/master.h"
#include "gw/store/servers.h"

enum slot_state {
	SLOT_DOWN,
	SLOT_HELD, /* commands wait a little for it, and the store is not told */
	SLOT_SERVED,
};

struct slot {
	struct cluster *cluster;
	unsigned shard;
	unsigned number;
	enum slot_state state;
	struct store_address owner;
	struct store_address target; /* while the slot moves there */
	struct why cause;	     /* why it is not served */
	int64_t held_since_ms;
	TAILQ_HEAD(, slot_request) requests; /* unanswered, in their order */
	unsigned in_flight;		     /* of those, but for the ones sent apart */
	unsigned checks_owed;
	bool check_failed;
	int64_t check_at_ms;
};

struct cluster {
	struct event_base *base;
	const struct master_options *options;
	struct servers_events events;
	struct scout *scout;
	VECTOR(struct master *) masters; /* one without an address waits to be used again */
	struct event *tick;
	struct slot slots[STORE_SHARDS];
};

/* cluster.c. options and scout_access are borrowed. */
struct cluster *cluster_new(struct event_base *base, const struct master_options *options,
			    const struct redis_access *scout_access, const struct store_url *url,
			    const struct servers_events *events);
/* No callback runs. Accepts NULL. */
void cluster_free(struct cluster *cluster);
void cluster_flush(struct cluster *cluster);
/* NULL unless the map has a master there. */
struct master *cluster_master(const struct cluster *cluster, const char *address);
/* A host that is "" or "?" stands for that of the server which named it. */
struct store_address cluster_address(const char *host, long port, const char *named_by);
/* Has slot_tick() called soon. */
void cluster_wake(struct cluster *cluster);

/* slot.c */
void slot_init(struct slot *slot, struct cluster *cluster, unsigned shard);
void slot_free(struct slot *slot);
/* As servers_send(). */
void slot_send(struct slot *slot, bool apart, const struct command *command,
	       const struct command *more, store_reply_fn *fn, void *arg);
void slot_lose(struct slot *slot, const char *why, bool refused);
/* For a slot that is not served: fails what has waited too long, and tries it again. */
void slot_tick(struct slot *slot);
