/*
 * The nodes that share a store. Each renews its membership twice a second. One that the others
 * have not heard for 6 s is dead: an heir shuts it out and parks what it held, for any node to
 * claim. Silence is counted only while the observer itself reaches Redis, and by no wall clock.
 */
#pragma once

#include "base/process.h"
#include "gw/store/store.h"

enum {
	NODE_CODE_SIZE = 8,
};

enum node_state {
	NODE_UP,
	NODE_STOPPING,
	NODE_STOPPED,
	NODE_DEAD,
	NODE_STATES,
};

struct node {
	char code[NODE_CODE_SIZE];
	int64_t run; /* rises with each start */
	enum node_state state;
	char heir[NODE_CODE_SIZE]; /* who takes its work over, or "" */
	bool settled;		   /* that is done */
	int64_t seen_ms;	   /* by Redis's clock */
	int64_t beat;
	int64_t silent_ms;

	/* What it says about itself. */
	struct process process;
	char version[32];
	int64_t started_ms;
	uint64_t accepted;
	uint64_t held;
	uint64_t store_format; /* the newest that it reads; 0 from releases that know only 1 */
};

enum node_event {
	NODE_CAME,     /* another node is live */
	NODE_WENT,     /* it has stopped, died or started anew */
	NODE_REGAINED, /* this node: nodes_may_act() is true again */
};

struct nodes;

typedef void nodes_watch_fn(void *arg, enum node_event event, const struct node *node);

const char *node_state_name(enum node_state state);

static inline bool node_is_live(const struct node *node)
{
	return node->state == NODE_UP || node->state == NODE_STOPPING;
}

/* `accepted` is borrowed, and told to the others. */
struct nodes *nodes_new(struct store *store, const uint64_t *accepted);
void nodes_free(struct nodes *nodes);

/* Takes this node's gateway code and opens the store, or fails it if another holder renews. */
void nodes_join(struct nodes *nodes);

/* Tells the others that this node is stopping, and takes on no more of their work. */
void nodes_drain(struct nodes *nodes);

/* Polled at the very end: once the store is idle, it leaves. True when that too is over. */
bool nodes_leave(struct nodes *nodes);

/* For as long as the nodes live. */
void nodes_watch(struct nodes *nodes, nodes_watch_fn *fn, void *arg);

/*
 * False when this node has not renewed for 3 s, because it was paused or cut off. Its work may be
 * another's by now, so it must send nothing to any peer until NODE_REGAINED.
 */
bool nodes_may_act(struct nodes *nodes);

/* Whether any other node is live. */
bool nodes_have_others(const struct nodes *nodes);

/* Whether another node may be running on this machine, if only paused or cut off. */
bool nodes_have_neighbour(const struct nodes *nodes);

/* Whether work may be out of reach: a node is silent or is being taken over, or just was. */
bool nodes_are_unsettled(const struct nodes *nodes);

/* Those seen in the last day, this one too, in the order of their codes. NULL past the last. */
const struct node *nodes_at(const struct nodes *nodes, size_t index);
const struct node *nodes_find(const struct nodes *nodes, const char *code);
