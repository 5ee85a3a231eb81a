/* What the files about nodes share. */
#pragma once

#include "gw/store/internal.h"
#include "gw/store/nodes.h"

enum {
	MEMBERS_SHARD = 0,
	MEMBERS_NEWER_STORE = -1,
	MEMBERS_NEWER_NODE = -2,
};

struct members {
	VECTOR(struct node) list; /* in the order of their codes */
};

struct nodes {
	struct store *store;
	struct node self; /* its run is 0 until it has joined */
	const uint64_t *accepted;
	struct members members;
	size_t others;
	struct event *timer;
	bool asking;
	bool opened;  /* it has opened the store */
	bool leaving; /* nothing more is sent on a timer */
	bool lapsed;

	/* Steady times. */
	int64_t asked_ms;
	int64_t heard_ms;   /* the last reply, or 0 after a failure */
	int64_t renewed_ms; /* when the last confirmed renewal was sent */
	int64_t joined_ms;
	int64_t troubled_ms;

	unsigned rival_beats; /* seen from another process with this node's code */
	struct estate *estate;
	VECTOR(struct node_watcher {
		nodes_watch_fn *fn;
		void *arg;
	})
	watchers;
};

/* members.c */
/* Starts a script on the hash of members, with the key prefix as its first argument. */
struct command members_script(enum script script);
/* A heartbeat. With a step ("join", "inherit" or "settle"), about `other` as it was last seen. */
struct command members_beat(const struct node *self, const char *step, const struct node *other);
/* Reads a heartbeat's reply. Returns this node's run, or MEMBERS_NEWER_…. */
int64_t members_read(struct members *members, const redisReply *reply);
struct node *members_find(const struct members *members, const char *code);

/* nodes.c: makes the next heartbeat now. */
void nodes_hurry(struct nodes *nodes);

/* estate.c: taking over what a node held. */
struct estate *estate_new(struct nodes *nodes, const struct node *node);
void estate_free(struct estate *estate);
/* -EINPROGRESS, -EIO if it has to be begun again, or 0 when nothing of that run is left. */
int estate_result(const struct estate *estate, const struct node *node);
