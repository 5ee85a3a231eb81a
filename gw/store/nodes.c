/* The heartbeat: joining, watching the others, and deciding whose work to take over. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/version.h"
#include "gw/net/timer.h"
#include "gw/store/members.h"

enum {
	BEAT_MS = 500,
	JOINING_BEAT_MS = 50,
	/* A node stops acting before anybody may take its code or its work. */
	ACT_MS = 3000,
	TAKE_CODE_MS = 3500,
	DEAD_MS = 6000,
	SUSPECT_MS = 3 * BEAT_MS,
	INTRODUCTION_MS = 2 * BEAT_MS,
	RIVAL_BEATS = 4,
	/* For inherited messages to be claimed, and for the receipts that wait to look again. */
	SETTLE_MS = 12000,
};

static bool is_self(const struct nodes *nodes, const struct node *node)
{
	return !strcmp(node->code, nodes->self.code);
}

static bool is_live_other(const struct nodes *nodes, const struct node *node)
{
	return node && node_is_live(node) && !is_self(nodes, node);
}

static bool has_live_heir(const struct nodes *nodes, const struct node *node)
{
	const struct node *heir = nodes_find(nodes, node->heir);
	return heir && node_is_live(heir);
}

static void announce(struct nodes *nodes, enum node_event event, const struct node *node)
{
	for (size_t i = 0; i < nodes->watchers.count; i++)
		nodes->watchers.items[i].fn(nodes->watchers.items[i].arg, event, node);
}

static void announce_changes(struct nodes *nodes, const struct members *before)
{
	for (size_t i = 0; i < before->list.count; i++) {
		const struct node *was = &before->list.items[i];
		const struct node *now = nodes_find(nodes, was->code);
		if (!is_live_other(nodes, was) ||
		    (now && node_is_live(now) && now->run == was->run))
			continue;
		log_info("node %s has gone", was->code);
		announce(nodes, NODE_WENT, now && now->run == was->run ? now : was);
	}
	for (size_t i = 0; i < nodes->members.list.count; i++) {
		const struct node *now = &nodes->members.list.items[i];
		const struct node *was = members_find(before, now->code);
		if (!is_live_other(nodes, now) ||
		    (was && node_is_live(was) && was->run == now->run))
			continue;
		log_info("node %s on %s shares the store", now->code, now->process.host);
		announce(nodes, NODE_CAME, now);
	}
}

/* A long wait for one reply counts for little: the others were probably waiting too. */
static void count_silence(struct nodes *nodes, const struct members *before, int64_t now_ms)
{
	nodes->others = 0;
	for (size_t i = 0; i < nodes->members.list.count; i++) {
		struct node *node = &nodes->members.list.items[i];
		const struct node *was = members_find(before, node->code);
		bool same_run = was && was->run == node->run;
		if (same_run && was->beat == node->beat && nodes->heard_ms)
			node->silent_ms =
				was->silent_ms + MIN(now_ms - nodes->heard_ms, 2L * BEAT_MS);
		if (is_self(nodes, node)) {
			nodes->rival_beats += same_run && was->beat != node->beat &&
					      !nodes->self.run && node->state == NODE_UP;
			continue;
		}
		nodes->others += node_is_live(node);
		if (node_is_live(node) ? node->silent_ms >= SUSPECT_MS : !node->settled)
			nodes->troubled_ms = now_ms;
	}
	nodes->heard_ms = now_ms;
}

static bool may_take_code(const struct nodes *nodes, const struct node *holder)
{
	if (!holder || holder->settled || holder->silent_ms >= TAKE_CODE_MS)
		return true;
	if (!node_is_live(holder))
		return !has_live_heir(nodes, holder);
	return nodes->store->embedded || process_has_ended(&holder->process, &nodes->self.process);
}

/* The others must know of this node before it shares their limits, and may need its port. */
static bool is_introduced(const struct nodes *nodes, int64_t now_ms)
{
	for (size_t i = 0; now_ms - nodes->joined_ms < INTRODUCTION_MS && nodes_at(nodes, i); i++) {
		const struct node *node = nodes_at(nodes, i);
		if (is_live_other(nodes, node) && node->silent_ms >= now_ms - nodes->joined_ms)
			return false;
	}
	return true;
}

static const struct node *find_heirless(const struct nodes *nodes)
{
	for (size_t i = 0; nodes_at(nodes, i); i++) {
		const struct node *node = nodes_at(nodes, i);
		if (!is_self(nodes, node) && !node->settled && !has_live_heir(nodes, node) &&
		    (!node_is_live(node) || node->silent_ms >= DEAD_MS))
			return node;
	}
	return NULL;
}

static const struct node *find_inherited(const struct nodes *nodes)
{
	for (size_t i = 0; nodes_at(nodes, i); i++) {
		const struct node *node = nodes_at(nodes, i);
		if (!node->settled && !strcmp(node->heir, nodes->self.code))
			return node;
	}
	return NULL;
}

static struct command inheritance_step(struct nodes *nodes)
{
	const struct node *inherited = find_inherited(nodes);
	int result = nodes->estate ? estate_result(nodes->estate, inherited) : -EIO;
	if (result != -EINPROGRESS) {
		estate_free(nodes->estate);
		nodes->estate = result && inherited ? estate_new(nodes, inherited) : NULL;
	}
	if (!result)
		return members_beat(&nodes->self, "settle", inherited);
	const struct node *heirless = find_heirless(nodes);
	return members_beat(&nodes->self, heirless ? "inherit" : "", heirless);
}

static struct command next_beat(struct nodes *nodes)
{
	struct node *self = &nodes->self;
	const struct node *holder = nodes_find(nodes, self->code);
	self->accepted = *nodes->accepted;
	self->held = nodes->store->stats.held;
	if (!self->run && may_take_code(nodes, holder))
		return members_beat(self, "join", holder);
	if (nodes->store->loaded && self->state == NODE_UP && nodes_may_act(nodes))
		return inheritance_step(nodes);
	return members_beat(self, "", NULL);
}

static void open_store(struct nodes *nodes)
{
	nodes->opened = true;
	store_open(nodes->store);
}

static bool has_older_other(const struct nodes *nodes)
{
	for (size_t i = 0; nodes_at(nodes, i); i++) {
		const struct node *node = nodes_at(nodes, i);
		if (is_live_other(nodes, node) && node->store_format < STORE_FORMAT)
			return true;
	}
	return false;
}

static void take_renewal(struct nodes *nodes, int64_t run, int64_t now_ms)
{
	const struct node *entry = nodes_find(nodes, nodes->self.code);
	if (!entry || entry->run != run || entry->state != nodes->self.state) {
		if (entry && (entry->run != run || !node_is_live(entry)))
			store_fence(nodes->store);
		return;
	}
	if (!nodes->self.run)
		nodes->joined_ms = now_ms;
	nodes->self.run = run;
	nodes->renewed_ms = nodes->asked_ms;
	nodes->store->may_raise_format = !has_older_other(nodes);
	if (nodes->lapsed) {
		nodes->lapsed = false;
		announce(nodes, NODE_REGAINED, entry);
	}
	if (!nodes->opened && nodes->self.state == NODE_UP && is_introduced(nodes, now_ms))
		open_store(nodes);
}

static void take_reply(struct nodes *nodes, const redisReply *reply, int64_t now_ms)
{
	struct members before = nodes->members;
	nodes->members = (struct members){ 0 };
	int64_t run = members_read(&nodes->members, reply);
	count_silence(nodes, &before, now_ms);
	if (run == MEMBERS_NEWER_STORE && !nodes->opened)
		open_store(nodes); /* which refuses it, and says why */
	else if (run < 0)
		store_fail(nodes->store, "a node of a newer release of ismg uses this store");
	else if (run)
		take_renewal(nodes, run, now_ms);
	else if (nodes->rival_beats >= RIVAL_BEATS)
		store_fail(nodes->store,
			   "gateway_code %s is in use by process %d on %s; give each node its own",
			   nodes->self.code, nodes_find(nodes, nodes->self.code)->process.pid,
			   nodes_find(nodes, nodes->self.code)->process.host);
	if (!nodes->store->failed)
		announce_changes(nodes, &before);
	free(before.list.items);
}

static void on_reply(void *arg, const redisReply *reply)
{
	struct nodes *nodes = arg;
	int64_t now_ms = clock_steady_ms();
	nodes->asking = false;
	if (nodes->leaving || nodes->store->failed)
		return;
	if (reply && reply->elements) {
		take_reply(nodes, reply, now_ms);
	} else {
		nodes->heard_ms = 0;
		nodes->troubled_ms = nodes->others ? now_ms : nodes->troubled_ms;
	}
	bool eager = reply && (!nodes->opened || (nodes->self.state == NODE_UP && !nodes->estate &&
						  (find_heirless(nodes) || find_inherited(nodes))));
	timer_start(nodes->timer, nodes->asked_ms + (eager ? JOINING_BEAT_MS : BEAT_MS) - now_ms);
}

static void beat(struct nodes *nodes)
{
	struct command command = next_beat(nodes);
	nodes->asking = true;
	nodes->asked_ms = clock_steady_ms();
	store_call(nodes->store, MEMBERS_SHARD, &command, on_reply, nodes);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct nodes *nodes = arg;
	if (!nodes->asking && !nodes->leaving && (nodes->self.run || nodes->self.state == NODE_UP))
		beat(nodes);
}

void nodes_hurry(struct nodes *nodes)
{
	timer_start(nodes->timer, 0);
}

struct nodes *nodes_new(struct store *store, const uint64_t *accepted)
{
	struct nodes *nodes = xmalloc(sizeof(*nodes));
	*nodes = (struct nodes){
		.store = store,
		.self = { .process = process_self(),
			  .version = ISMG_VERSION,
			  .store_format = STORE_FORMAT,
			  .started_ms = clock_wall_ms() },
		.accepted = accepted,
		.timer = timer_new(store->base, on_timer, nodes),
	};
	snprintf(nodes->self.code, sizeof(nodes->self.code), "%s",
		 store->config->node.gateway_code);
	return nodes;
}

void nodes_free(struct nodes *nodes)
{
	if (!nodes)
		return;
	estate_free(nodes->estate);
	event_free(nodes->timer);
	free(nodes->members.list.items);
	free(nodes->watchers.items);
	free(nodes);
}

void nodes_join(struct nodes *nodes)
{
	nodes_hurry(nodes);
}

void nodes_drain(struct nodes *nodes)
{
	nodes->self.state = NODE_STOPPING;
	nodes_hurry(nodes);
}

bool nodes_leave(struct nodes *nodes)
{
	nodes->leaving = true;
	if (!store_idle(nodes->store))
		return false;
	if (!nodes->self.run || nodes->self.state == NODE_STOPPED)
		return true;
	nodes->self.state = NODE_STOPPED;
	beat(nodes);
	return false;
}

void nodes_watch(struct nodes *nodes, nodes_watch_fn *fn, void *arg)
{
	VECTOR_ADD(&nodes->watchers, (struct node_watcher){ fn, arg });
}

bool nodes_may_act(struct nodes *nodes)
{
	if (nodes->self.run && clock_steady_ms() - nodes->renewed_ms < ACT_MS)
		return true;
	nodes->lapsed = true;
	return false;
}

bool nodes_have_others(const struct nodes *nodes)
{
	return nodes->others;
}

/* One that was taken for dead has its ports until it notices. */
static bool may_be_running(const struct nodes *nodes, const struct node *node)
{
	return node_is_live(node) || (node->state == NODE_DEAD &&
				      !process_has_ended(&node->process, &nodes->self.process));
}

bool nodes_have_neighbour(const struct nodes *nodes)
{
	for (size_t i = 0; nodes_at(nodes, i); i++) {
		const struct node *node = nodes_at(nodes, i);
		if (!is_self(nodes, node) && may_be_running(nodes, node) &&
		    !strcmp(node->process.host, nodes->self.process.host))
			return true;
	}
	return false;
}

bool nodes_are_unsettled(const struct nodes *nodes)
{
	return nodes->troubled_ms && clock_steady_ms() - nodes->troubled_ms < SETTLE_MS;
}

const struct node *nodes_at(const struct nodes *nodes, size_t index)
{
	return index < nodes->members.list.count ? &nodes->members.list.items[index] : NULL;
}

const struct node *nodes_find(const struct nodes *nodes, const char *code)
{
	return members_find(&nodes->members, code);
}
