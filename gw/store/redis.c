/* The connection to Redis. */
#include "gw/store/redis.h"

#include <hiredis/adapters/libevent.h>
#include <hiredis/async.h>
#include <netdb.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/net/resolve.h"
#include "gw/store/script.h"

enum {
	TICK_MS = 20,
	RETRY_MAX_MS = 500,
	WIRE_KEPT_BYTES = 1 << 20,
	READS_PER_TURN = 64,
};

enum redis_state {
	REDIS_STATE_DOWN,
	REDIS_STATE_GREETING, /* resolving, connecting and logging in */
	REDIS_STATE_UP,
};

struct call {
	struct redis *redis;
	store_reply_fn *fn;
	void *arg;
	STAILQ_ENTRY(call) entry;
};

struct redis {
	struct event_base *base;
	struct store_url url;
	struct redis_events events;
	enum redis_state state;
	redisAsyncContext *context;
	struct resolve *resolve;
	struct event *timer;
	struct event *readable;
	STAILQ_HEAD(, call) unsent; /* to be failed from the loop */
	struct buf wire;
	size_t owed; /* replies */
	int64_t heard_ms;
	int64_t retry_at_ms;
	unsigned attempts;
	bool freeing;
};

bool reply_is_error(const redisReply *reply, const char *code)
{
	return reply->type == REDIS_REPLY_ERROR && !strncmp(reply->str, code, strlen(code));
}

bool reply_is_passing_error(const redisReply *reply)
{
	static const char *const codes[] = {
		"LOADING",  "BUSY",	  "MISCONF",	"READONLY", "NOSCRIPT",
		"TRYAGAIN", "MASTERDOWN", "NOREPLICAS", "OOM",	    "ERR max number of clients",
	};
	for (size_t i = 0; i < ARRAY_SIZE(codes); i++) {
		if (reply_is_error(reply, codes[i]))
			return true;
	}
	/* Scripts with flags are turned away from a replica in words of their own. */
	return reply_is_error(reply, "ERR") && strstr(reply->str, "readonly replica");
}

static void tick_in(struct redis *redis, long delay_ms)
{
	evtimer_add(redis->timer, &(struct timeval){ .tv_usec = delay_ms * 1000 });
}

/* The context is freed by the next tick, since hiredis may be on the stack. */
static void go_down(struct redis *redis, const char *why, bool refused)
{
	if (redis->state == REDIS_STATE_DOWN || redis->freeing)
		return;
	redis->state = REDIS_STATE_DOWN;
	redis->attempts++;
	redis->retry_at_ms = clock_steady_ms() + MIN(redis->attempts * TICK_MS / 2, RETRY_MAX_MS);
	resolve_cancel(redis->resolve);
	redis->resolve = NULL;
	tick_in(redis, 0);
	if (redis->events.down)
		redis->events.down(redis->events.arg, why, refused);
}

void redis_drop(struct redis *redis, const char *why)
{
	go_down(redis, why, false);
}

/* hiredis reads 16 KB in a turn of the loop, so under load a large reply would take many turns. */
static void read_on(evutil_socket_t fd, short what, void *arg)
{
	struct redis *redis = arg;
	for (int i = 0, waiting = 0; i < READS_PER_TURN && redis_is_up(redis); i++) {
		if (ioctl(fd, FIONREAD, &waiting) || !waiting)
			return;
		redisAsyncHandleRead(redis->context);
	}
}

/* Before hiredis closes the socket. */
static void forget_context(struct redis *redis)
{
	if (redis->readable)
		event_free(redis->readable);
	redis->readable = NULL;
	redis->context = NULL;
}

/* hiredis frees the context after this, whether connecting failed or the connection ended. */
static void on_closed(const redisAsyncContext *context, int status)
{
	struct redis *redis = context->data;
	forget_context(redis);
	go_down(redis, context->c.err ? context->c.errstr : "connection closed", false);
}

static void on_connected(const redisAsyncContext *context, int status)
{
	if (status != REDIS_OK)
		on_closed(context, status);
}

static void on_reply(redisAsyncContext *context, void *reply, void *arg)
{
	struct call call = *(struct call *)arg;
	free(arg);
	call.redis->owed--;
	if (call.redis->freeing)
		return;
	if (reply)
		call.redis->heard_ms = clock_steady_ms();
	else
		on_closed(context, REDIS_ERR);
	call.fn(call.arg, reply);
}

static void send_call(struct redis *redis, bool possible, const struct command *command,
		      const struct command *more, struct call request)
{
	struct call *call = xmemdup(&request, sizeof(request));
	struct buf *wire = &redis->wire;
	wire->len = 0;
	if (possible) {
		buf_printf(wire, "*%zu\r\n", command->count + (more ? more->count : 0));
		buf_add(wire, buf_bytes(&command->wire));
		if (more)
			buf_add(wire, buf_bytes(&more->wire));
		possible = redisAsyncFormattedCommand(redis->context, on_reply, call,
						      buf_string(wire), wire->len) == REDIS_OK;
	}
	if (wire->size > WIRE_KEPT_BYTES)
		buf_free(wire);
	if (!possible) {
		STAILQ_INSERT_TAIL(&redis->unsent, call, entry);
		tick_in(redis, 0);
	} else if (!redis->owed++) {
		redis->heard_ms = clock_steady_ms();
	}
}

void redis_send(struct redis *redis, const struct command *command, const struct command *more,
		store_reply_fn *fn, void *arg)
{
	send_call(redis, redis_is_up(redis), command, more,
		  (struct call){ .redis = redis, .fn = fn, .arg = arg });
}

void redis_flush(struct redis *redis)
{
	if (redis_is_up(redis))
		redisAsyncHandleWrite(redis->context);
}

/* Its error is not quoted, since a server without the command would echo the password. */
static void on_auth(void *arg, const redisReply *reply)
{
	if (reply && reply->type == REDIS_REPLY_ERROR)
		go_down(arg, "it refused the user or password in store.url",
			!reply_is_passing_error(reply));
}

static void on_greeting(void *arg, const redisReply *reply)
{
	if (!reply || reply->type != REDIS_REPLY_ERROR)
		return;
	const char *why = reply->str;
	if (reply_is_error(reply, "ERR Error compiling"))
		why = "it is too old: Redis 7.0 or later is needed";
	else if (reply_is_error(reply, "NOAUTH") || strstr(reply->str, "unauthenticated"))
		why = "it wants a password, and store.url has none";
	go_down(arg, why, !reply_is_passing_error(reply));
}

static void on_pong(void *arg, const redisReply *reply)
{
	struct redis *redis = arg;
	on_greeting(redis, reply);
	if (redis->state != REDIS_STATE_GREETING)
		return;
	redis->state = REDIS_STATE_UP;
	redis->attempts = 0;
	redis->readable =
		event_new(redis->base, redis->context->c.fd, EV_READ | EV_PERSIST, read_on, redis);
	event_add(redis->readable, NULL);
	if (redis->events.up)
		redis->events.up(redis->events.arg);
}

static void greet_with(struct redis *redis, struct command *command, store_reply_fn *fn)
{
	send_call(redis, true, command, NULL,
		  (struct call){ .redis = redis, .fn = fn, .arg = redis });
	command_free(command);
}

static void greet(struct redis *redis)
{
	struct command command = { 0 };
	if (redis->url.password[0]) {
		command_add_string(&command, "AUTH");
		if (redis->url.user[0])
			command_add_string(&command, redis->url.user);
		command_add_string(&command, redis->url.password);
		greet_with(redis, &command, on_auth);
	}
	command_add_string(&command, "SELECT");
	command_add_int(&command, redis->url.db);
	greet_with(redis, &command, on_greeting);
	for (enum script script = 0; script < SCRIPTS; script++) {
		script_load(&command, script);
		greet_with(redis, &command, on_greeting);
	}
	/* Unlike those, this is refused while the server loads its files. */
	command_add_string(&command, "PING");
	greet_with(redis, &command, on_pong);
}

static void attach(struct redis *redis, redisAsyncContext *context)
{
	if (!context || context->err || redisLibeventAttach(context, redis->base) != REDIS_OK) {
		go_down(redis, context && context->err ? context->errstr : "out of memory", false);
		if (context)
			redisAsyncFree(context);
		return;
	}
	redis->context = context;
	context->data = redis;
	redisAsyncSetConnectCallback(context, on_connected);
	redisAsyncSetDisconnectCallback(context, on_closed);
	greet(redis);
}

/* hiredis would block on a name, so it gets an address: each of the host's in turn. */
static void on_resolved(void *arg, const struct address_list *list, const char *error)
{
	struct redis *redis = arg;
	redis->resolve = NULL;
	if (!list->count) {
		go_down(redis, error, false);
		return;
	}
	const struct address *address = &list->items[redis->attempts % list->count];
	char host[NI_MAXHOST] = "";
	getnameinfo(&address->sa, address_size(address), host, sizeof(host), NULL, 0,
		    NI_NUMERICHOST);
	attach(redis, redisAsyncConnect(host, address_port(address)));
}

static void connect_now(struct redis *redis)
{
	redis->state = REDIS_STATE_GREETING;
	if (redis->url.kind != STORE_URL_TCP) {
		attach(redis, redisAsyncConnectUnix(redis->url.address));
		return;
	}
	struct endpoint endpoint;
	if (!endpoint_parse(&endpoint, redis->url.address, NULL))
		redis->resolve = resolve_start(redis->base, &endpoint, on_resolved, redis);
	if (!redis->resolve)
		go_down(redis, "cannot look its name up", false);
}

static void free_context(struct redis *redis)
{
	redisAsyncContext *context = redis->context;
	forget_context(redis);
	if (context)
		redisAsyncFree(context);
}

/* Takes the list first, since a callback may send again. */
static void fail_unsent(struct redis *redis)
{
	struct call *call = STAILQ_FIRST(&redis->unsent);
	STAILQ_INIT(&redis->unsent);
	while (call) {
		struct call *next = STAILQ_NEXT(call, entry);
		if (!redis->freeing)
			call->fn(call->arg, NULL);
		free(call);
		call = next;
	}
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct redis *redis = arg;
	int64_t now_ms = clock_steady_ms();
	if (redis->owed && now_ms - redis->heard_ms > REDIS_TIMEOUT_MS)
		go_down(redis, "it does not answer", false);
	tick_in(redis, redis_is_up(redis) ? RETRY_MAX_MS : TICK_MS);
	if (redis->state == REDIS_STATE_DOWN)
		free_context(redis);
	fail_unsent(redis);

	const struct redis_events *events = &redis->events;
	if (redis->state == REDIS_STATE_DOWN && now_ms >= redis->retry_at_ms &&
	    (!events->may_connect || events->may_connect(events->arg)))
		connect_now(redis);
}

struct redis *redis_new(struct event_base *base, const struct store_url *url,
			const struct redis_events *events)
{
	struct redis *redis = xmalloc(sizeof(*redis));
	*redis = (struct redis){ .base = base, .url = *url, .events = *events };
	STAILQ_INIT(&redis->unsent);
	redis->timer = evtimer_new(base, on_tick, redis);
	tick_in(redis, 0);
	return redis;
}

void redis_free(struct redis *redis)
{
	if (!redis)
		return;
	redis->freeing = true;
	resolve_cancel(redis->resolve);
	free_context(redis);
	fail_unsent(redis);
	event_free(redis->timer);
	buf_free(&redis->wire);
	free(redis);
}

bool redis_is_up(const struct redis *redis)
{
	return redis->state == REDIS_STATE_UP;
}

const char *redis_address(const struct redis *redis)
{
	return redis->url.address;
}
