/* The store's life: connecting, surveying the shards, their timers, and calls outside commits. */
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "gw/store/embedded.h"
#include "gw/store/internal.h"
#include "gw/store/redis.h"
#include "gw/store/servers.h"

enum {
	TICK_MS = 500,
	DUE_BATCH = 500,
};

void shard_send(struct shard *shard, const struct command *command, const struct command *more,
		store_reply_fn *fn, void *arg)
{
	servers_send(shard->store->servers, shard->index, false, command, more, fn, arg);
}

void shards_flush(struct store *store)
{
	servers_flush(store->servers);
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
	if (shard_accept_reply(shard, reply))
		shard_take_news(shard, reply);
}

/* This is how a node learns of what others have parked, and that an idle connection has died. */
static void survey(struct shard *shard)
{
	if (shard->surveying)
		return;
	struct command command = { 0 };
	shard_script(&command, shard, SCRIPT_SURVEY);
	command_add_int(&command, shard->epoch);
	shard->surveying = true;
	shard_send(shard, &command, NULL, on_surveyed, shard);
	command_free(&command);
}

bool shard_leads_server(const struct shard *shard)
{
	for (unsigned i = 0; i < shard->index; i++) {
		if (servers_share(shard->store->servers, i, shard->index))
			return false;
	}
	return true;
}

static void resume(struct shard *shard)
{
	if (shard_leads_server(shard))
		memory_poll(shard);
	survey(shard);
	shard_probe(shard);
}

void store_opened(struct store *store)
{
	meters_refresh_stale(store);
	for (struct shard *shard = store->shards; shard < store->shards + STORE_SHARDS; shard++) {
		if (shard->reachable)
			resume(shard);
	}
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct store *store = arg;
	for (struct shard *shard = store->shards; shard < store->shards + STORE_SHARDS; shard++) {
		shard_tick(shard);
		if (shard->state != STORE_UP && shard->state != STORE_FULL)
			continue;
		if (shard_leads_server(shard))
			memory_poll(shard);
		survey(shard);
	}
	if (store->loaded)
		meters_refresh_stale(store);
}

static bool may_connect(void *arg)
{
	struct store *store = arg;
	return !store->failed && (!store->embedded || embedded_running(store->embedded));
}

static bool all_reachable(const struct store *store)
{
	for (unsigned i = 0; i < STORE_SHARDS; i++) {
		if (!store->shards[i].reachable)
			return false;
	}
	return true;
}

static void on_up(void *arg, unsigned index)
{
	struct store *store = arg;
	struct shard *shard = &store->shards[index];
	shard->reachable = true;
	store->stats.reconnects += store->loaded && shard_leads_server(shard);
	if (store->shards[STORE_SHARDS - 1].epoch)
		resume(shard);
	else if (store->may_open)
		opening_start(store);
	if (!store->reached && all_reachable(store)) {
		store->reached = true;
		store->events.reached(store->events.arg);
	}
}

static void on_down(void *arg, unsigned index, const char *why, bool refused)
{
	struct store *store = arg;
	store->shards[index].reachable = false;
	if (refused && !store->loaded)
		store_fail(store, "%s", why);
	else
		shard_set_state(&store->shards[index], store->loaded ? STORE_AWAY : STORE_OPENING,
				why);
}

void store_open(struct store *store)
{
	store->may_open = true;
	opening_start(store);
}

void store_set_config(struct store *store, const struct config *config)
{
	store->config = config;
	servers_set_conf(store->servers, &config->store);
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
		snprintf(url.addresses[0].text, sizeof(url.addresses[0].text), "%s",
			 embedded_socket(store->embedded));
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
	store->servers =
		servers_new(base, &url, &config->store,
			    &(struct servers_events){ may_connect, on_up, on_down, store });
	*out = store;
	return 0;
}

void store_free(struct store *store)
{
	if (!store)
		return;
	servers_free(store->servers);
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
	unsigned shard;
	store_reply_fn *fn;
	void *arg;
};

static void on_call_reply(void *arg, const redisReply *reply)
{
	struct call call = *(struct call *)arg;
	free(arg);
	call.store->calls--;
	if (reply && reply_is_error(reply, "NOSCRIPT")) /* connecting loads them again */
		servers_drop(call.store->servers, call.shard, reply->str);
	if (reply && reply->type == REDIS_REPLY_ERROR) {
		log_error("store: Redis refused a command: %s", reply->str);
		reply = NULL;
	}
	call.fn(call.arg, reply);
}

static void call_on(struct store *store, unsigned shard, bool apart, struct command *command,
		    store_reply_fn *fn, void *arg)
{
	struct call *call = xmalloc(sizeof(*call));
	*call = (struct call){ store, shard, fn, arg };
	store->calls++;
	servers_send(store->servers, shard, apart, command, NULL, on_call_reply, call);
	command_free(command);
}

void store_call(struct store *store, unsigned shard, struct command *command, store_reply_fn *fn,
		void *arg)
{
	call_on(store, shard, false, command, fn, arg);
}

void store_read(struct store *store, unsigned shard, struct command *command, store_reply_fn *fn,
		void *arg)
{
	call_on(store, shard, true, command, fn, arg);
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
