/* Redis Sentinel. The sentinels are polled, and +switch-master only brings the next poll forward.
 */
#include "gw/store/sentinel.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "gw/store/scout.h"

enum {
	/* If every sentinel gives an older epoch for this long, they have been set up afresh. */
	EPOCH_TRUST_MS = 10000,
};

struct sentinel {
	const struct store_url *url;
	struct master *master;
	sentinel_lost_fn *lost;
	void *arg;
	struct scout *scout;
	struct redis *listener;
	int64_t epoch; /* of the newest failover that we know of */
	int64_t stale_since_ms;
	int64_t heard_ms;
	bool warned;

	/* The answers of this poll, while it is believed. */
	bool believed;
	bool has_quorum;
};

static void on_master(void *arg, const redisReply *reply)
{
	struct sentinel *sentinel = arg;
	sentinel->believed = false;
	if (!reply)
		return;
	if (reply->type == REDIS_REPLY_ERROR) {
		struct why why;
		if (reply_is_error(reply, "ERR No such master"))
			why_set(&why, 0, "it knows no master by the name in store.url");
		else if (reply_is_error(reply, "ERR unknown command"))
			why_set(&why, 0, "it is no sentinel");
		else
			why_set(&why, 0, "%s", reply->str);
		scout_reject(sentinel->scout, why.text, false);
		return;
	}
	int64_t epoch = reply_int(reply_field(reply, "config-epoch")), now_ms = clock_steady_ms();
	if (epoch < sentinel->epoch && !sentinel->stale_since_ms)
		sentinel->stale_since_ms = now_ms;
	if (epoch < sentinel->epoch && now_ms - sentinel->stale_since_ms < EPOCH_TRUST_MS)
		return;
	sentinel->epoch = epoch;
	sentinel->stale_since_ms = 0;
	sentinel->heard_ms = now_ms;
	sentinel->warned = false;
	sentinel->believed = true;
}

/* Unlike SENTINEL MASTER, this gives the promoted replica before the failover has ended. */
static void on_address(void *arg, const redisReply *reply)
{
	struct sentinel *sentinel = arg;
	if (!reply || !sentinel->believed)
		return;
	if (reply->elements != 2) {
		sentinel->believed = false;
		scout_reject(sentinel->scout,
			     reply->type == REDIS_REPLY_ERROR ? reply->str : "it names no master",
			     false);
		return;
	}
	struct store_address address =
		store_address_of(reply_text(reply->element[0]), reply_int(reply->element[1]));
	if (!strcmp(address.text, master_address(sentinel->master)))
		return;
	log_info("store: the sentinels name %s as the master", address.text);
	master_set_address(sentinel->master, address.text);
}

static void on_quorum(void *arg, const redisReply *reply)
{
	struct sentinel *sentinel = arg;
	sentinel->has_quorum = reply && reply->type != REDIS_REPLY_ERROR;
}

/*
 * A sentinel that is cut off from the others cannot tell which replicas they would promote. One
 * that is down and has not been heard since the last failover is the former master.
 */
static void on_replicas(void *arg, const redisReply *reply)
{
	struct sentinel *sentinel = arg;
	if (!reply)
		return;
	if (sentinel->believed && reply->type == REDIS_REPLY_ERROR) {
		scout_reject(sentinel->scout, reply->str, false);
		return;
	}
	struct replica_count count = { 0 };
	for (size_t i = 0; i < reply->elements; i++) {
		const redisReply *replica = reply->element[i];
		bool down = sentinel->has_quorum &&
			    strstr(reply_text(reply_field(replica, "flags")), "s_down");
		count.alive += !down;
		count.known += !down || reply_text(reply_field(replica, "runid"))[0];
	}
	if (sentinel->believed)
		master_count_replicas(sentinel->master, count);
	if (!sentinel->believed || !sentinel->has_quorum)
		scout_doubt(sentinel->scout);
}

static void ask(void *arg, struct redis *redis)
{
	struct sentinel *sentinel = arg;
	const char *name = sentinel->url->master;
	redis_set_address(sentinel->listener, redis_address(redis));
	redis_ask(redis, "SENTINEL MASTER", name, on_master, sentinel);
	redis_ask(redis, "SENTINEL GET-MASTER-ADDR-BY-NAME", name, on_address, sentinel);
	redis_ask(redis, "SENTINEL CKQUORUM", name, on_quorum, sentinel);
	redis_ask(redis, "SENTINEL REPLICAS", name, on_replicas, sentinel);
}

static void on_down(void *arg, const char *address, const char *cause, bool refused)
{
	struct sentinel *sentinel = arg;
	struct why why;
	why_set(&why, 0, "cannot use the sentinel at %s: %s", address, cause);
	if (!master_is_up(sentinel->master) && !master_trouble(sentinel->master)[0]) {
		sentinel->lost(sentinel->arg, why.text, refused);
	} else if (!sentinel->warned && clock_steady_ms() - sentinel->heard_ms >= EPOCH_TRUST_MS) {
		sentinel->warned = true;
		log_warn("store: no sentinel answers, so a failover would go unnoticed; %s",
			 why.text);
	}
}

static void on_news(void *arg, const redisReply *reply)
{
	struct sentinel *sentinel = arg;
	if (reply)
		scout_hurry(sentinel->scout);
}

static void subscribe(void *arg)
{
	struct sentinel *sentinel = arg;
	redis_ask(sentinel->listener, "SUBSCRIBE +switch-master", NULL, on_news, sentinel);
}

void sentinel_doubt(struct sentinel *sentinel)
{
	scout_doubt(sentinel->scout);
}

struct sentinel *sentinel_new(struct event_base *base, const struct redis_access *access,
			      const struct store_url *url, struct master *master,
			      sentinel_lost_fn *lost, void *arg)
{
	struct sentinel *sentinel = xmalloc(sizeof(*sentinel));
	*sentinel = (struct sentinel){ .url = url, .master = master, .lost = lost, .arg = arg };
	sentinel->scout =
		scout_new(base, access, url, &(struct scout_events){ ask, on_down, sentinel });
	sentinel->listener = redis_new(
		base, access,
		&(struct redis_events){ .up = subscribe, .message = on_news, .arg = sentinel });
	return sentinel;
}

void sentinel_free(struct sentinel *sentinel)
{
	if (!sentinel)
		return;
	scout_free(sentinel->scout);
	redis_free(sentinel->listener);
	free(sentinel);
}
