/* The store's life and health: connecting, probing, surveying the shards, and their timers. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "gw/store/embedded.h"
#include "gw/store/internal.h"
#include "gw/store/redis.h"

enum {
	TICK_MS = 500,
	PATIENCE_MS = 3000, /* how long a peer's answer waits for Redis to come back */
	DUE_BATCH = 500,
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
	va_list args;
	va_start(args, format);
	vsnprintf(store->reason.text, sizeof(store->reason.text), format, args);
	va_end(args);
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

void store_set_state(struct store *store, enum store_state state, const char *reason)
{
	if (store->failed || (state == store->state && !strcmp(reason, store->reason.text)))
		return;
	if (state == STORE_AWAY && store->state != STORE_AWAY)
		store->away_since_ms = clock_steady_ms();
	if (state == STORE_UP && store->state != STORE_OPENING)
		log_info("store: Redis is back");
	else if (state == STORE_AWAY || state == STORE_FULL)
		log_error("store: %s; new messages are refused for now", reason);
	else if (state == STORE_OPENING && !store->embedded)
		log_warn("store: %s; still trying", reason);
	store->state = state;
	why_set(&store->reason, 0, "%s", reason);
	event_active(store->flush, 0, 0);
}

bool store_accept_reply(struct store *store, const redisReply *reply)
{
	if (!reply || store->failed)
		return false;
	if (reply->type != REDIS_REPLY_ERROR)
		return true;
	if (reply_is_passing_error(reply) || reply_is_error(reply, "NOAUTH"))
		redis_drop(store->redis, reply->str);
	else if (reply_is_error(reply, "FENCED"))
		store_fence(store);
	else if (reply_is_error(reply, "BEHIND"))
		store_start_over(store);
	else /* The script may have done half its work, and a repeat would do that again. */
		store_fail(store, "Redis could not run a script: %s", reply->str);
	return false;
}

bool shard_accept_reply(struct shard *shard, const redisReply *reply)
{
	return store_accept_reply(shard->store, reply);
}

enum store_state shard_state(const struct shard *shard)
{
	return shard->store->state;
}

static void give_up(struct shard *shard, int err)
{
	if (shard->sealed)
		group_complete(shard->sealed, NULL, err);
	group_complete(shard->gathering, NULL, err);
}

void shard_set_full(struct shard *shard)
{
	store_set_state(shard->store, STORE_FULL, STORE_FULL_REASON);
	for (unsigned i = 0; i < STORE_SHARDS; i++)
		give_up(&shard->store->shards[i], -ENOSPC);
}

void shard_send(struct shard *shard, const struct command *command, const struct command *more,
		store_reply_fn *fn, void *arg)
{
	redis_send(shard->store->redis, command, more, fn, arg);
}

void shards_flush(struct store *store)
{
	redis_flush(store->redis);
}

void shard_script(struct command *command, const struct shard *shard, enum script script)
{
	const char *node = shard->store->config->node.gateway_code;
	script_run(command, script);
	command_add_key(command, shard->index, "node:", bytes_of_string(node));
	command_add_string(command, command_key_prefix(shard->index));
	command_add_int(command, STORE_FORMAT);
	command_add_string(command, node);
}

static void on_due_claimed(const struct completion *done, int err)
{
	struct shard *shard = done->owner;
	shard->claiming_due = false;
	event_active(shard->store->due_timer, 0, 0);
}

static void claim_due(struct shard *shard, int64_t now_ms)
{
	struct group *group = shard_group(shard->store, shard->index);
	struct command args = { 0 };
	command_add_int(&args, now_ms);
	command_add_int(&args, DUE_BATCH);
	group_add_operation(&group->claim_operations, "u", &args);
	VECTOR_ADD(&group->claims,
		   (struct claim){ .done = { .fn = on_due_claimed, .owner = shard } });
	shard->claiming_due = true;
}

/* Sleeps a tick at most, so a step of the wall clock is noticed. */
static void on_due_timer(evutil_socket_t fd, short what, void *arg)
{
	struct store *store = arg;
	if (store->draining)
		return;
	int64_t now_ms = clock_wall_ms();
	int64_t sleep_ms = TICK_MS;
	for (struct shard *shard = store->shards; shard < store->shards + STORE_SHARDS; shard++) {
		if (!shard->next_due_ms || shard->claiming_due)
			continue;
		if (shard->next_due_ms <= now_ms)
			claim_due(shard, now_ms);
		else
			sleep_ms = MIN(sleep_ms, shard->next_due_ms - now_ms);
	}
	evtimer_add(store->due_timer, &(struct timeval){ .tv_usec = sleep_ms * 1000 });
}

void shard_take_news(struct shard *shard, const redisReply *reply)
{
	struct store *store = shard->store;
	const redisReply *depths = reply->element[0];
	for (size_t i = 0; i + 1 < depths->elements; i += 2) {
		struct store_depth depth = { .shard = shard->index,
					     .queue = reply_bytes(depths->element[i]) };
		char *rest;
		depth.count = strtoull(depths->element[i + 1]->str, &rest, 10);
		depth.first_order = strtoll(rest, NULL, 10);
		store->events.depth(store->events.arg, &depth);
	}
	int64_t due_ms = reply_int(reply->element[1]);
	if (due_ms != shard->next_due_ms) {
		shard->next_due_ms = due_ms;
		event_active(store->due_timer, 0, 0);
	}
}

static void on_surveyed(void *arg, const redisReply *reply)
{
	struct shard *shard = arg;
	shard->surveying = false;
	if (store_accept_reply(shard->store, reply))
		shard_take_news(shard, reply);
}

/* This is how a node learns of what others have parked, and that an idle connection has died. */
static void survey(struct store *store)
{
	for (struct shard *shard = store->shards; shard < store->shards + STORE_SHARDS; shard++) {
		if (shard->surveying)
			continue;
		struct command command = { 0 };
		shard_script(&command, shard, SCRIPT_SURVEY);
		command_add_int(&command, shard->epoch);
		shard->surveying = true;
		redis_send(store->redis, &command, NULL, on_surveyed, shard);
		command_free(&command);
	}
}

static void on_probed(void *arg, const redisReply *reply)
{
	struct store *store = arg;
	bool full = reply && reply_is_error(reply, "OOM");
	if ((!full && !store_accept_reply(store, reply)) || !redis_is_up(store->redis))
		return;
	full |= store->crowded;
	store_set_state(store, full ? STORE_FULL : STORE_UP, full ? STORE_FULL_REASON : "");
	if (!store->loaded) {
		store->loaded = true;
		store->events.loaded(store->events.arg);
	}
}

static void probe(struct store *store)
{
	struct command command = { 0 };
	shard_script(&command, &store->shards[0], SCRIPT_PROBE);
	redis_send(store->redis, &command, NULL, on_probed, store);
	command_free(&command);
}

void store_opened(struct store *store)
{
	meters_refresh_stale(store);
	memory_poll(store);
	survey(store);
	probe(store);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct store *store = arg;
	if (store->state == STORE_AWAY && clock_steady_ms() - store->away_since_ms >= PATIENCE_MS) {
		for (unsigned i = 0; i < STORE_SHARDS; i++)
			give_up(&store->shards[i], -ETIMEDOUT);
	}
	if (store->state != STORE_UP && store->state != STORE_FULL)
		return;
	meters_refresh_stale(store);
	memory_poll(store);
	survey(store);
	if (store->state == STORE_FULL)
		probe(store);
}

static bool may_connect(void *arg)
{
	struct store *store = arg;
	return !store->failed && (!store->embedded || embedded_running(store->embedded));
}

static void on_up(void *arg)
{
	struct store *store = arg;
	store->stats.reconnects += store->loaded;
	if (store->shards[STORE_SHARDS - 1].epoch)
		store_opened(store);
	else if (store->may_open)
		opening_start(store);
	if (!store->reached) {
		store->reached = true;
		store->events.reached(store->events.arg);
	}
}

void store_open(struct store *store)
{
	store->may_open = true;
	if (redis_is_up(store->redis))
		opening_start(store);
}

void store_set_config(struct store *store, const struct config *config)
{
	store->config = config;
}

static void on_down(void *arg, const char *cause, bool refused)
{
	struct store *store = arg;
	struct why why;
	why_set(&why, 0, "cannot use Redis%s%s: %s", store->embedded ? "" : " at ",
		store->embedded ? "" : redis_address(store->redis), cause);
	if (refused && !store->loaded)
		store_fail(store, "%s", why.text);
	else
		store_set_state(store, store->loaded ? STORE_AWAY : STORE_OPENING, why.text);
}

/* Nothing depends on the reader: while it is down, reads take the main connection. */
static bool reader_may_connect(void *arg)
{
	const struct store *store = arg;
	return store->loaded && redis_is_up(store->redis);
}

static void on_server_failed(void *arg, const char *why)
{
	struct store *store = arg;
	if (store->loaded)
		log_error("store: %s", why);
	else
		store_fail(store, "%s", why);
}

int store_new(struct store **out, struct event_base *base, const struct config *config,
	      const struct store_events *events, struct why *why)
{
	struct store_url url;
	int err = store_url_parse(&url, config->store.url, why);
	if (err)
		return why_set(why, err, "store.url: %s", why->text);

	struct store *store = xcalloc(1, sizeof(*store));
	if (url.kind == STORE_URL_EMBEDDED) {
		err = embedded_new(&store->embedded, base, &config->store, on_server_failed, store,
				   why);
		if (err) {
			free(store);
			return err;
		}
		snprintf(url.address, sizeof(url.address), "%s", embedded_socket(store->embedded));
	}
	store->base = base;
	store->config = config;
	store->events = *events;
	why_set(&store->reason, 0, "Redis has not been read yet");
	for (unsigned i = 0; i < STORE_SHARDS; i++)
		store->shards[i] =
			(struct shard){ .store = store, .index = i, .gathering = group_new() };
	store->flush = event_new(base, -1, 0, store_flush, store);
	store->due_timer = evtimer_new(base, on_due_timer, store);
	store->tick = event_new(base, -1, EV_PERSIST, on_tick, store);
	event_add(store->tick, &(struct timeval){ .tv_usec = TICK_MS * 1000L });
	store->redis =
		redis_new(base, &url, &(struct redis_events){ may_connect, on_up, on_down, store });
	store->reader = redis_new(
		base, &url,
		&(struct redis_events){ .may_connect = reader_may_connect, .arg = store });
	*out = store;
	return 0;
}

void store_free(struct store *store)
{
	if (!store)
		return;
	redis_free(store->reader);
	redis_free(store->redis);
	embedded_free(store->embedded);
	item_free_held(store);
	for (unsigned i = 0; i < STORE_SHARDS; i++) {
		group_free(store->shards[i].gathering);
		group_free(store->shards[i].sealed);
	}
	opening_free(store->opening);
	meters_free_all(store);
	event_free(store->flush);
	event_free(store->due_timer);
	event_free(store->tick);
	free(store);
}

void store_abandon(struct store *store)
{
	embedded_free(store->embedded);
	store->embedded = NULL;
}

void store_drain(struct store *store)
{
	store->draining = true;
}

bool store_idle(const struct store *store)
{
	for (unsigned i = 0; i < STORE_SHARDS; i++) {
		if (store->shards[i].sealed || store->shards[i].gathering->wanted)
			return false;
	}
	return !store->calls;
}

struct call {
	struct store *store;
	store_reply_fn *fn;
	void *arg;
};

static void on_call_reply(void *arg, const redisReply *reply)
{
	struct call call = *(struct call *)arg;
	free(arg);
	call.store->calls--;
	if (reply && reply_is_error(reply, "NOSCRIPT"))
		redis_drop(call.store->reader, reply->str); /* connecting loads them again */
	if (reply && reply->type == REDIS_REPLY_ERROR) {
		log_error("store: Redis refused a command: %s", reply->str);
		reply = NULL;
	}
	call.fn(call.arg, reply);
}

static void call_on(struct store *store, struct redis *redis, struct command *command,
		    store_reply_fn *fn, void *arg)
{
	struct call *call = xmalloc(sizeof(*call));
	*call = (struct call){ store, fn, arg };
	store->calls++;
	redis_send(redis, command, NULL, on_call_reply, call);
	command_free(command);
}

void store_call(struct store *store, unsigned shard, struct command *command, store_reply_fn *fn,
		void *arg)
{
	call_on(store, store->redis, command, fn, arg);
}

void store_read(struct store *store, unsigned shard, struct command *command, store_reply_fn *fn,
		void *arg)
{
	bool apart = redis_is_up(store->redis) && redis_is_up(store->reader);
	call_on(store, apart ? store->reader : store->redis, command, fn, arg);
}

enum store_state store_state(const struct store *store)
{
	return store->state;
}

enum store_state store_shard_state(const struct store *store, unsigned shard)
{
	return shard_state(&store->shards[shard]);
}

const char *store_reason(const struct store *store)
{
	return store->reason.text;
}

struct store_stats store_stats(const struct store *store)
{
	return store->stats;
}

/* The hash's low bits alone spread similar names badly. */
unsigned store_shard(struct bytes name)
{
	return (bytes_hash(name) * 2654435761U >> 16) % STORE_SHARDS;
}

uint64_t store_mark(const struct store *store, enum store_mark mark)
{
	return store->marks[mark];
}

void store_raise_mark(struct store *store, enum store_mark mark, uint64_t value)
{
	store->marks[mark] = MAX(store->marks[mark], value);
}

void store_save_marks(struct store *store)
{
	shard_group(store, 0);
}
