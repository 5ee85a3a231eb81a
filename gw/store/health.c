/* The state of each shard, and that of the store, which follows from theirs. */
#include <errno.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/format.h"
#include "base/log.h"
#include "gw/store/internal.h"
#include "gw/store/redis.h"
#include "gw/store/servers.h"

enum {
	PATIENCE_MS = 3000, /* how long a peer's answer waits for Redis to come back */
};

const char *store_state_name(enum store_state state)
{
	static const char *const names[] = {
		[STORE_OPENING] = "opening",
		[STORE_UP] = "up",
		[STORE_FULL] = "full",
		[STORE_AWAY] = "away",
	};
	return names[state];
}

void store_fail(struct store *store, const char *format, ...)
{
	if (store->failed)
		return;
	store->failed = true;
	store->state = STORE_AWAY;
	for (unsigned i = 0; i < STORE_SHARDS; i++)
		store->shards[i].state = STORE_AWAY;
	FORMAT_INTO(store->reason.text, format);
	store->events.failed(store->events.arg, store->reason.text);
}

void store_fence(struct store *store)
{
	store->fenced |= !store->failed;
	store_fail(store, "another gateway has taken over the work of gateway_code %s",
		   store->config->node.gateway_code);
}

/* What is in memory no longer follows from what is stored, so only the latter can be trusted. */
static void store_start_over(struct store *store)
{
	store->fenced |= !store->failed;
	store_fail(store, "Redis has lost writes that it had confirmed");
}

bool store_fenced(const struct store *store)
{
	return store->fenced;
}

static void set_store_state(struct store *store, enum store_state state, const char *reason)
{
	if (state == store->state && !strcmp(reason, store->reason.text))
		return;
	if (state == STORE_UP && store->state != STORE_OPENING)
		log_info("store: Redis is back");
	else if (state == STORE_AWAY || state == STORE_FULL)
		log_error("store: %s; new messages are refused for now", reason);
	else if (state == STORE_OPENING && !store->embedded)
		log_warn("store: %s; still trying", reason);
	store->state = state;
	why_set(&store->reason, 0, "%s", reason);
}

/* The first of those that are worst off, or NULL while one has yet to be opened. */
static const struct shard *worst_shard(const struct store *store)
{
	const struct shard *worst = store->shards;
	for (unsigned i = 0; i < STORE_SHARDS; i++) {
		if (store->shards[i].state == STORE_OPENING)
			return NULL;
		if (store->shards[i].state > worst->state)
			worst = &store->shards[i];
	}
	return worst;
}

void shard_set_state(struct shard *shard, enum store_state state, const char *reason)
{
	struct store *store = shard->store;
	if (store->failed || (state == shard->state && !strcmp(reason, shard->reason.text)))
		return;
	if (state == STORE_AWAY && shard->state != STORE_AWAY)
		shard->away_since_ms = clock_steady_ms();
	shard->state = state;
	why_set(&shard->reason, 0, "%s", reason);
	event_active(store->flush, 0, 0);

	const struct shard *worst = worst_shard(store);
	if (worst)
		set_store_state(store, worst->state, worst->reason.text);
	else if (state == STORE_OPENING)
		set_store_state(store, state, reason);
	if (worst && !store->loaded) {
		store->loaded = true;
		store->events.loaded(store->events.arg);
	}
}

bool shard_accept_reply(struct shard *shard, const redisReply *reply)
{
	struct store *store = shard->store;
	if (!reply || store->failed)
		return false;
	if (reply->type != REDIS_REPLY_ERROR)
		return true;
	if (reply_is_passing_error(reply) || reply_is_error(reply, "NOAUTH"))
		servers_drop(store->servers, shard->index, reply->str);
	else if (reply_is_error(reply, "FENCED"))
		store_fence(store);
	else if (reply_is_error(reply, "BEHIND"))
		store_start_over(store);
	else if (reply_is_error(reply, "MOVED") || reply_is_error(reply, "CLUSTERDOWN"))
		store_fail(store, "Redis is a Cluster: store.url must begin with redis+cluster://");
	else /* The script may have done half its work, and a repeat would do that again. */
		store_fail(store, "Redis could not run a script: %s", reply->str);
	return false;
}

static void give_up(struct shard *shard, int err)
{
	if (shard->sealed)
		group_complete(shard->sealed, NULL, err);
	group_complete(shard->gathering, NULL, err);
}

void shard_set_full(struct shard *shard)
{
	struct store *store = shard->store;
	for (struct shard *other = store->shards; other < store->shards + STORE_SHARDS; other++) {
		if ((other->state != STORE_UP && other->state != STORE_FULL) ||
		    !servers_share(store->servers, shard->index, other->index))
			continue;
		shard_set_state(other, STORE_FULL, STORE_FULL_REASON);
		give_up(other, -ENOSPC);
	}
}

static void on_probed(void *arg, const redisReply *reply)
{
	struct shard *shard = arg;
	shard->probing = false;
	bool full = reply && reply_is_error(reply, "OOM");
	if ((!full && !shard_accept_reply(shard, reply)) || !shard->reachable)
		return;
	/* A commit, if only an empty one, finds out whether the server still has the earlier ones.
	 */
	if (shard->state == STORE_AWAY)
		shard_group(shard->store, shard->index);
	full |= shard->crowded;
	shard_set_state(shard, full ? STORE_FULL : STORE_UP, full ? STORE_FULL_REASON : "");
}

void shard_probe(struct shard *shard)
{
	struct command command = { 0 };
	shard_script(&command, shard, SCRIPT_PROBE);
	shard->probing = true;
	shard_send(shard, &command, NULL, on_probed, shard);
	command_free(&command);
}

void shard_tick(struct shard *shard)
{
	if (shard->state == STORE_AWAY && clock_steady_ms() - shard->away_since_ms >= PATIENCE_MS)
		give_up(shard, -ETIMEDOUT);
	bool opened = shard->store->shards[STORE_SHARDS - 1].epoch;
	if (opened && shard->reachable && shard->state != STORE_UP && !shard->probing)
		shard_probe(shard);
}

enum store_state store_state(const struct store *store)
{
	return store->state;
}

enum store_state store_shard_state(const struct store *store, unsigned shard)
{
	return store->shards[shard].state;
}

const char *store_reason(const struct store *store)
{
	return store->reason.text;
}
