/*
 * The commands of one shard on a Cluster. One that is turned away has not run, and is sent again.
 * A script needs all of the shard's keys on one server, so while the slot moves scripts wait, and
 * only plain commands follow ASK.
 */
#include <stdio.h>

#include "base/clock.h"
#include "base/log.h"
#include "gw/store/cluster.h"
#include "gw/store/script.h"

enum {
	HOLD_MS = 2000,
	CHECK_DOWN_MS = 200,
};

struct slot_request {
	struct slot *slot;
	struct command command;
	store_reply_fn *fn;
	void *arg;
	bool apart;
	bool is_script;
	bool sent;
	bool followed; /* an ASK */
	TAILQ_ENTRY(slot_request) entry;
};

static struct master *ready_master(const struct slot *slot, const struct store_address *address)
{
	struct master *master = cluster_master(slot->cluster, address->text);
	return master && master_is_up(master) ? master : NULL;
}

void slot_lose(struct slot *slot, const char *why, bool refused)
{
	const struct servers_events *events = &slot->cluster->events;
	slot->state = SLOT_DOWN;
	slot->check_failed = true;
	slot->target.text[0] = '\0';
	events->down(events->arg, slot->shard, why, refused);
	cluster_wake(slot->cluster);
}

/* slot->cause says why. */
static void hold(struct slot *slot)
{
	const struct servers_events *events = &slot->cluster->events;
	slot->check_failed = true;
	if (slot->state == SLOT_DOWN) {
		events->down(events->arg, slot->shard, slot->cause.text, false);
	} else if (slot->state == SLOT_SERVED) {
		slot->state = SLOT_HELD;
		slot->held_since_ms = clock_steady_ms();
		cluster_wake(slot->cluster);
	}
}

/* From "MOVED 313 192.0.2.1:6379" or the like. */
static struct store_address redirection(const struct slot *slot, const char *error)
{
	const char *start = strrchr(error, ' ') + 1, *colon = strrchr(start, ':');
	char host[STORE_ADDRESS_SIZE];
	snprintf(host, sizeof(host), "%.*s", colon ? (int)(colon - start) : 0, start);
	return cluster_address(host, colon ? strtol(colon + 1, NULL, 10) : 0, slot->owner.text);
}

/* Holds the slot and returns true if the reply turns a command away. */
static bool take_refusal(struct slot *slot, const redisReply *reply)
{
	if (reply->type != REDIS_REPLY_ERROR)
		return false;
	if (reply_is_error(reply, "MOVED ")) {
		slot->owner = redirection(slot, reply->str);
		slot->target.text[0] = '\0';
		why_set(&slot->cause, 0, "slot %u of the Redis Cluster has moved to %s",
			slot->number, slot->owner.text);
	} else if (reply_is_error(reply, "ASK ") || reply_is_error(reply, "TRYAGAIN")) {
		if (reply_is_error(reply, "ASK "))
			slot->target = redirection(slot, reply->str);
		why_set(&slot->cause, 0, "slot %u of the Redis Cluster is being moved",
			slot->number);
	} else if (reply_is_error(reply, "CLUSTERDOWN")) {
		slot->target.text[0] = '\0';
		why_set(&slot->cause, 0, "cannot use Redis at %s: %s", slot->owner.text,
			reply->str);
	} else {
		return false;
	}
	hold(slot);
	return true;
}

static void request_free(struct slot_request *request)
{
	command_free(&request->command);
	free(request);
}

static void finish(struct slot_request *request, const redisReply *reply)
{
	TAILQ_REMOVE(&request->slot->requests, request, entry);
	request->fn(request->arg, reply);
	request_free(request);
}

static void on_reply(void *arg, const redisReply *reply);

static void send_to(struct master *master, struct slot_request *request)
{
	request->sent = true;
	request->slot->in_flight += !request->apart;
	master_send(master, request->apart, &request->command, NULL, on_reply, request);
}

static void follow_ask(struct slot_request *request)
{
	struct master *target = ready_master(request->slot, &request->slot->target);
	if (!target || request->is_script || request->followed)
		return;
	request->followed = true;
	struct command asking = command_of("ASKING");
	master_send(target, request->apart, &asking, NULL, reply_ignore, NULL);
	command_free(&asking);
	send_to(target, request);
}

static void on_reply(void *arg, const redisReply *reply)
{
	struct slot_request *request = arg;
	request->sent = false;
	request->slot->in_flight -= !request->apart;
	if (!reply || !take_refusal(request->slot, reply))
		finish(request, reply);
	else if (reply_is_error(reply, "ASK "))
		follow_ask(request);
}

static void try_request(struct slot_request *request)
{
	struct slot *slot = request->slot;
	struct master *owner = ready_master(slot, &slot->owner);
	bool passes = slot->state == SLOT_SERVED || (slot->target.text[0] && !request->is_script);
	if (request->sent || !owner || !passes)
		return;
	request->followed = false;
	send_to(owner, request);
}

static void try_requests(struct slot *slot)
{
	struct slot_request *request;
	TAILQ_FOREACH(request, &slot->requests, entry)
		try_request(request);
}

void slot_send(struct slot *slot, bool apart, const struct command *command,
	       const struct command *more, store_reply_fn *fn, void *arg)
{
	struct slot_request *request = xmalloc(sizeof(*request));
	*request = (struct slot_request){ .slot = slot, .fn = fn, .arg = arg, .apart = apart };
	request->is_script = script_copy_guarded(&request->command, command);
	if (more)
		command_append(&request->command, more);
	TAILQ_INSERT_TAIL(&slot->requests, request, entry);
	try_request(request);
	if (!request->sent)
		cluster_wake(slot->cluster);
}

static void end_check(struct slot *slot)
{
	if (--slot->checks_owed || slot->check_failed)
		return;
	const struct servers_events *events = &slot->cluster->events;
	bool was_down = slot->state == SLOT_DOWN;
	log_debug("store: shard %u, slot %u, is at %s", slot->shard, slot->number,
		  slot->owner.text);
	slot->state = SLOT_SERVED;
	slot->check_at_ms = 0;
	try_requests(slot);
	if (was_down)
		events->up(events->arg, slot->shard);
}

static void on_owner_checked(void *arg, const redisReply *reply)
{
	struct slot *slot = arg;
	if (!reply)
		slot->check_failed = true;
	else if (reply->type != REDIS_REPLY_ERROR)
		slot->target.text[0] = '\0';
	else if (!take_refusal(slot, reply))
		slot_lose(slot, reply->str, !reply_is_passing_error(reply));
	end_check(slot);
}

static void on_other_checked(void *arg, const redisReply *reply)
{
	struct slot *slot = arg;
	if (!reply) {
		slot->check_failed = true;
	} else if (reply->type == REDIS_REPLY_ERROR) {
		slot_lose(slot, reply->str, !reply_is_passing_error(reply));
	} else if (reply_int(reply) && !slot->target.text[0]) {
		why_set(&slot->cause, 0,
			"the keys of slot %u of the Redis Cluster lie on two masters; if no move "
			"is under way, run redis-cli --cluster fix",
			slot->number);
		hold(slot);
	}
	end_check(slot);
}

static bool all_masters_tried(const struct cluster *cluster)
{
	for (size_t i = 0; i < cluster->masters.count; i++) {
		const struct master *master = cluster->masters.items[i];
		if (master_address(master)[0] && !master_is_up(master) &&
		    !master_trouble(master)[0])
			return false;
	}
	return true;
}

/*
 * The owner must say that the slot does not move, and no other master may have keys of it: a
 * replica that is promoted during a move knows nothing of it, and would serve half the shard.
 */
static void check(struct slot *slot, struct master *owner)
{
	struct command absent = command_of("EXISTS");
	command_add_key(&absent, slot->shard, SCRIPT_ABSENT_KEY, bytes_of(NULL, 0));
	struct command count = command_of("CLUSTER COUNTKEYSINSLOT");
	command_add_int(&count, slot->number);
	slot->check_failed = slot->target.text[0];
	slot->checks_owed = 1;
	master_send(owner, false, &absent, NULL, on_owner_checked, slot);
	for (size_t i = 0; !slot->check_failed && i < slot->cluster->masters.count; i++) {
		struct master *other = slot->cluster->masters.items[i];
		if (other == owner || !master_is_up(other))
			continue;
		slot->checks_owed++;
		master_send(other, false, &count, NULL, on_other_checked, slot);
	}
	command_free(&absent);
	command_free(&count);
}

/* Not those that their callbacks send, or a caller that always tries again would never end. */
static void fail_waiting(struct slot *slot)
{
	size_t count = 0;
	struct slot_request *request, *next;
	TAILQ_FOREACH(request, &slot->requests, entry)
		count++;
	for (request = TAILQ_FIRST(&slot->requests); count--; request = next) {
		next = TAILQ_NEXT(request, entry);
		if (!request->sent)
			finish(request, NULL);
	}
}

void slot_tick(struct slot *slot)
{
	int64_t now_ms = clock_steady_ms();
	if (slot->state == SLOT_HELD && now_ms - slot->held_since_ms >= HOLD_MS) {
		slot->state = SLOT_DOWN;
		hold(slot);
	}
	if (slot->state == SLOT_DOWN)
		fail_waiting(slot);
	else
		try_requests(slot);

	/* Replies from the former owner must come before any from the new one. */
	bool draining = slot->in_flight && !slot->target.text[0];
	struct master *owner = ready_master(slot, &slot->owner);
	if (!owner || slot->checks_owed || draining || now_ms < slot->check_at_ms ||
	    !all_masters_tried(slot->cluster))
		return;
	slot->check_at_ms = now_ms + (slot->state == SLOT_DOWN ? CHECK_DOWN_MS : 1);
	check(slot, owner);
}

void slot_init(struct slot *slot, struct cluster *cluster, unsigned shard)
{
	*slot = (struct slot){ .cluster = cluster,
			       .shard = shard,
			       .number = command_key_slot(shard) };
	TAILQ_INIT(&slot->requests);
}

void slot_free(struct slot *slot)
{
	for (struct slot_request *request = TAILQ_FIRST(&slot->requests), *next; request;
	     request = next) {
		next = TAILQ_NEXT(request, entry);
		request_free(request);
	}
}
