/*
 * A connection to Redis. hiredis reads the replies. Its own connections are not used: in 0.14 they
 * have no TLS and no time-outs, block on a host name, and free a reply that must be held back.
 */
#include "gw/store/redis.h"

#include <errno.h>
#include <stdio.h>
#include <sys/queue.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/net/dial.h"
#include "gw/net/timer.h"
#include "gw/store/script.h"

enum {
	TICK_MS = 20,
	RETRY_MAX_MS = 500,
	SETTLED_MS = 1000, /* a connection that ends sooner counts as a failed attempt */
	OUTPUT_KEPT_BYTES = 1 << 20,
	READ_BYTES = 64 * 1024,
	READS_PER_TURN = 64,
};

enum redis_state {
	REDIS_STATE_DOWN,
	REDIS_STATE_GREETING, /* connecting and logging in */
	REDIS_STATE_UP,
};

struct call {
	store_reply_fn *fn;
	void *arg;
	STAILQ_ENTRY(call) entry;
};

STAILQ_HEAD(calls, call);

struct redis {
	struct event_base *base;
	const struct redis_access *access;
	struct store_address address;
	struct redis_events events;
	enum redis_state state;
	struct dial *dial;
	struct transport transport; /* it and the next three exist while `reader` does */
	struct event *readable;
	struct event *writable;
	redisReader *reader;
	redisReply *reply; /* during its callback */
	struct event *timer;
	struct buf output;
	size_t written;
	struct calls owed;
	struct calls unsent; /* to be failed from the loop */
	int64_t heard_ms;
	int64_t up_since_ms;
	int64_t retry_at_ms;
	unsigned attempts;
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

/* The next tick closes the socket and fails the calls, since a caller may be on the stack. */
static void go_down(struct redis *redis, const char *why, bool refused)
{
	if (redis->state == REDIS_STATE_DOWN)
		return;
	int64_t now_ms = clock_steady_ms();
	bool settled = redis_is_up(redis) && now_ms - redis->up_since_ms >= SETTLED_MS;
	redis->attempts = settled ? 1 : redis->attempts + 1;
	redis->retry_at_ms = now_ms + MIN(redis->attempts * TICK_MS / 2, RETRY_MAX_MS);
	redis->state = REDIS_STATE_DOWN;
	dial_cancel(redis->dial);
	redis->dial = NULL;
	timer_start(redis->timer, 0);
	if (redis->events.down)
		redis->events.down(redis->events.arg, why, refused);
}

void redis_drop(struct redis *redis, const char *why)
{
	go_down(redis, why, false);
}

/* A server that wants TLS, or a certificate, says so only by hanging up. */
static void drop_closed(struct redis *redis, const char *cause)
{
	const struct tls_options *tls = redis->access->tls;
	const char *hint = tls ? " (it may want store.tls_cert)" : " (it may want TLS: rediss)";
	bool unexplained =
		!redis_is_up(redis) && redis->address.text[0] != '/' && !(tls && tls->cert_file);
	struct why why;
	why_set(&why, 0, "%s%s", cause, unexplained ? hint : "");
	redis_drop(redis, why.text);
}

static void drop_for_errno(struct redis *redis)
{
	if (errno == EPROTO)
		redis_drop(redis, tls_last_error());
	else if (errno != EAGAIN && errno != EINTR)
		drop_closed(redis, strerror(errno));
}

static void add_call(struct calls *calls, store_reply_fn *fn, void *arg)
{
	struct call *call = xmalloc(sizeof(*call));
	*call = (struct call){ .fn = fn, .arg = arg };
	STAILQ_INSERT_TAIL(calls, call, entry);
}

static struct call take_call(struct calls *calls)
{
	struct call *first = STAILQ_FIRST(calls), call = *first;
	STAILQ_REMOVE_HEAD(calls, entry);
	free(first);
	return call;
}

static void take_reply(struct redis *redis, redisReply *reply)
{
	struct call call = { .fn = redis->events.message, .arg = redis->events.arg };
	if (!STAILQ_EMPTY(&redis->owed))
		call = take_call(&redis->owed);
	redis->reply = reply;
	if (call.fn)
		call.fn(call.arg, reply);
	else
		redis_drop(redis,
			   reply->type == REDIS_REPLY_ERROR ? reply->str : "it spoke unasked");
	freeReplyObject(redis_keep_reply(redis));
}

redisReply *redis_keep_reply(struct redis *redis)
{
	redisReply *reply = redis->reply;
	redis->reply = NULL;
	return reply;
}

static void take_input(struct redis *redis, const uint8_t *data, size_t len)
{
	redis->heard_ms = clock_steady_ms();
	int status = redisReaderFeed(redis->reader, (const char *)data, len);
	while (status == REDIS_OK && redis->state != REDIS_STATE_DOWN) {
		void *reply = NULL;
		status = redisReaderGetReply(redis->reader, &reply);
		if (!reply)
			break;
		take_reply(redis, reply);
	}
	if (status != REDIS_OK)
		redis_drop(redis, "what it sends is not Redis's protocol");
}

/* It reads on, since under load a large reply would otherwise take many turns of the loop. */
static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct redis *redis = arg;
	uint8_t data[READ_BYTES];
	for (int i = 0; i < READS_PER_TURN && redis->state != REDIS_STATE_DOWN; i++) {
		ssize_t len = transport_read(&redis->transport, data, sizeof(data));
		if (len > 0)
			take_input(redis, data, (size_t)len);
		else if (len < 0)
			drop_for_errno(redis);
		else
			drop_closed(redis, "it closed the connection");
		if (len < (redis->transport.tls ? 1 : READ_BYTES))
			return;
	}
}

void redis_flush(struct redis *redis)
{
	if (redis->state == REDIS_STATE_DOWN || !redis->output.len)
		return;
	if (redis->events.writing)
		redis->events.writing(redis->events.arg);
	struct buf *output = &redis->output;
	ssize_t len = transport_write(&redis->transport, bytes_of(output->ptr + redis->written,
								  output->len - redis->written));
	if (len < 0)
		drop_for_errno(redis);
	redis->written += (size_t)MAX(len, 0);
	size_t left = output->len - redis->written;
	if (left <= redis->written) {
		memmove(output->ptr, output->ptr + redis->written, left);
		output->len = left;
		redis->written = 0;
	}
	if (left)
		event_add(redis->writable, NULL);
	else if (output->size > OUTPUT_KEPT_BYTES)
		buf_free(output);
}

static void on_writable(evutil_socket_t fd, short what, void *redis)
{
	redis_flush(redis);
}

static void write_call(struct redis *redis, const struct command *command,
		       const struct command *more, store_reply_fn *fn, void *arg)
{
	if (!redis->output.len)
		event_active(redis->writable, EV_WRITE, 0);
	buf_printf(&redis->output, "*%zu\r\n", command->count + (more ? more->count : 0));
	buf_add(&redis->output, buf_bytes(&command->wire));
	if (more)
		buf_add(&redis->output, buf_bytes(&more->wire));
	if (STAILQ_EMPTY(&redis->owed))
		redis->heard_ms = clock_steady_ms();
	add_call(&redis->owed, fn, arg);
}

void redis_refuse(struct redis *redis, store_reply_fn *fn, void *arg)
{
	add_call(&redis->unsent, fn, arg);
	timer_start(redis->timer, 0);
}

void redis_send(struct redis *redis, const struct command *command, const struct command *more,
		store_reply_fn *fn, void *arg)
{
	if (redis_is_up(redis))
		write_call(redis, command, more, fn, arg);
	else
		redis_refuse(redis, fn, arg);
}

void redis_ask(struct redis *redis, const char *words, const char *last, store_reply_fn *fn,
	       void *arg)
{
	struct command command = command_of(words);
	if (last)
		command_add_string(&command, last);
	redis_send(redis, &command, NULL, fn, arg);
	command_free(&command);
}

static void on_greeting(void *arg, const redisReply *reply)
{
	struct redis *redis = arg;
	if (!reply || reply->type != REDIS_REPLY_ERROR)
		return;
	struct why why;
	if (reply_is_error(reply, "ERR Error compiling"))
		why_set(&why, 0, "it is too old: Redis 7.0 or later is needed");
	else if (reply_is_error(reply, "NOAUTH") || strstr(reply->str, "unauthenticated"))
		why_set(&why, 0, "it wants a password, and %s has none", redis->access->setting);
	else if (reply_is_error(reply, "ERR unknown command"))
		why_set(&why, 0,
			"it runs no scripts; a sentinel's URL begins with redis+sentinel://");
	else
		why_set(&why, 0, "%s", reply->str);
	go_down(redis, why.text, !reply_is_passing_error(reply));
}

/* Most errors are not quoted, since a server without the command would echo the password. */
static void on_auth(void *arg, const redisReply *reply)
{
	struct redis *redis = arg;
	if (!reply || reply->type != REDIS_REPLY_ERROR)
		return;
	struct why why;
	why_set(&why, 0, "it refused the user or password in %s", redis->access->setting);
	if (reply_is_passing_error(reply))
		on_greeting(redis, reply);
	else
		go_down(redis, why.text, true);
}

static void on_pong(void *arg, const redisReply *reply)
{
	struct redis *redis = arg;
	on_greeting(redis, reply);
	if (redis->state != REDIS_STATE_GREETING)
		return;
	redis->state = REDIS_STATE_UP;
	redis->up_since_ms = clock_steady_ms();
	if (redis->events.up)
		redis->events.up(redis->events.arg);
}

static void greet_with(struct redis *redis, struct command *command, store_reply_fn *fn)
{
	write_call(redis, command, NULL, fn, redis);
	command_free(command);
}

static void greet(struct redis *redis)
{
	const struct redis_access *access = redis->access;
	struct command command = { 0 };
	if (access->password[0] || access->user[0]) {
		command_add_string(&command, "AUTH");
		if (access->user[0])
			command_add_string(&command, access->user);
		command_add_string(&command, access->password);
		greet_with(redis, &command, on_auth);
	}
	if (access->db) {
		command_add_string(&command, "SELECT");
		command_add_int(&command, access->db);
		greet_with(redis, &command, on_greeting);
	}
	for (enum script script = 0; access->loads_scripts && script < SCRIPTS; script++) {
		script_load(&command, script, access->guards_scripts);
		greet_with(redis, &command, on_greeting);
	}
	/* Unlike those, this is refused while the server loads its files. */
	command_add_string(&command, "PING");
	greet_with(redis, &command, on_pong);
}

static void on_dialled(void *arg, const struct transport *transport, const char *error)
{
	struct redis *redis = arg;
	redis->dial = NULL;
	if (!transport) {
		/* Our callers name the address themselves. */
		struct why lead;
		why_set(&lead, 0, "cannot connect to %s: ", redis->address.text);
		size_t len = strlen(lead.text);
		redis_drop(redis, strncmp(error, lead.text, len) ? error : error + len);
		return;
	}
	redis->transport = *transport;
	redis->reader = redisReaderCreate();
	if (!redis->reader)
		abort();
	redis->readable =
		xevent_new(redis->base, transport->fd, EV_READ | EV_PERSIST, on_readable, redis);
	redis->writable = xevent_new(redis->base, transport->fd, EV_WRITE, on_writable, redis);
	event_add(redis->readable, NULL);
	greet(redis);
}

/* A Unix socket connects at once or not at all. */
static void connect_unix(struct redis *redis)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	snprintf(address.sun_path, sizeof(address.sun_path), "%s", redis->address.text);
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd >= 0 && !connect(fd, (struct sockaddr *)&address, sizeof(address))) {
		on_dialled(redis, &(struct transport){ .fd = fd }, "");
		return;
	}
	redis_drop(redis, strerror(errno));
	if (fd >= 0)
		close(fd);
}

static void connect_now(struct redis *redis)
{
	redis->state = REDIS_STATE_GREETING;
	if (redis->address.text[0] == '/')
		connect_unix(redis);
	else
		redis->dial = dial_transport(redis->base, redis->address.text, redis->access->tls,
					     redis->access->timeout_ms, on_dialled, redis);
}

static void close_socket(struct redis *redis)
{
	if (!redis->reader)
		return;
	event_free(redis->readable);
	event_free(redis->writable);
	transport_close(&redis->transport);
	redisReaderFree(redis->reader);
	redis->reader = NULL;
	buf_free(&redis->output);
	redis->written = 0;
}

/* Takes the list first, since a callback may send again. */
static void fail_calls(struct calls *calls)
{
	struct calls taken = STAILQ_HEAD_INITIALIZER(taken);
	STAILQ_CONCAT(&taken, calls);
	while (!STAILQ_EMPTY(&taken)) {
		struct call call = take_call(&taken);
		call.fn(call.arg, NULL);
	}
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct redis *redis = arg;
	int64_t now_ms = clock_steady_ms();
	if (!STAILQ_EMPTY(&redis->owed) && now_ms - redis->heard_ms > redis->access->timeout_ms)
		redis_drop(redis, "it does not answer");
	bool resting = redis_is_up(redis) || !redis->address.text[0];
	timer_start(redis->timer, resting ? RETRY_MAX_MS : TICK_MS);
	bool down = redis->state == REDIS_STATE_DOWN;
	if (down) {
		close_socket(redis);
		fail_calls(&redis->owed);
	}
	fail_calls(&redis->unsent);

	const struct redis_events *events = &redis->events;
	if (down && redis->address.text[0] && now_ms >= redis->retry_at_ms &&
	    (!events->may_connect || events->may_connect(events->arg)))
		connect_now(redis);
}

struct redis *redis_new(struct event_base *base, const struct redis_access *access,
			const struct redis_events *events)
{
	struct redis *redis = xmalloc(sizeof(*redis));
	*redis = (struct redis){ .base = base, .access = access, .events = *events };
	STAILQ_INIT(&redis->owed);
	STAILQ_INIT(&redis->unsent);
	redis->timer = timer_new(base, on_tick, redis);
	return redis;
}

void redis_free(struct redis *redis)
{
	if (!redis)
		return;
	dial_cancel(redis->dial);
	close_socket(redis);
	STAILQ_CONCAT(&redis->owed, &redis->unsent);
	while (!STAILQ_EMPTY(&redis->owed))
		take_call(&redis->owed);
	event_free(redis->timer);
	free(redis);
}

void redis_set_address(struct redis *redis, const char *address)
{
	if (!strcmp(address, redis->address.text))
		return;
	redis_drop(redis, "another server has taken its place");
	snprintf(redis->address.text, sizeof(redis->address.text), "%s", address);
	timer_start(redis->timer, 0);
}

const char *redis_address(const struct redis *redis)
{
	return redis->address.text;
}

bool redis_is_up(const struct redis *redis)
{
	return redis->state == REDIS_STATE_UP;
}

bool redis_is_idle(const struct redis *redis)
{
	return redis_is_up(redis) && STAILQ_EMPTY(&redis->owed);
}
