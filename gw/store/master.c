/*
 * A Redis master, and the confirmation of writes on its replicas. One WAIT at a time follows the
 * commands on a connection, and confirms all of them that came before it.
 */
#include "gw/store/master.h"

#include <sys/queue.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/net/timer.h"

enum {
	ROLE_POLL_MS = 500,
	WAIT_MS = 250, /* short, since the number of replicas to wait for may fall meanwhile */
	CONFIRM_MS = 4000,
};

struct held {
	struct line *line;
	store_reply_fn *fn;
	void *arg;
	bool answered;
	redisReply *reply;
	STAILQ_ENTRY(held) entry;
};

struct line {
	struct master *master;
	struct redis *redis;
	bool ready; /* it has had a first confirmation */
	STAILQ_HEAD(, held) held;
	size_t held_count;
	size_t covered; /* how many of those came before the WAIT that is under way */
	int awaited;	/* replicas */
	int64_t awaited_since_ms;
};

struct master {
	const struct master_options *options;
	struct master_events events;
	struct line main;
	struct line reader;
	bool wants_reader;
	struct why trouble;
	struct event *poll;
	struct replicas {
		bool counted;
		struct replica_count count;
		int online; /* by the master's own account */
		int synced; /* have been online, and have not been declared dead since */
	} replicas;
};

/*
 * Any live replica may be the one that is promoted, even while the old master and the other
 * replicas carry on, so one confirmation is not enough. None is needed if there is none to promote.
 */
static int replicas_needed(const struct master *master)
{
	const struct replicas *replicas = &master->replicas;
	if (master->options->confirm_replicas != CONFIRM_REPLICAS_AUTO)
		return master->options->confirm_replicas;
	if (!master->options->replaceable)
		return 0;
	return MAX(MIN(replicas->synced, replicas->count.alive),
		   replicas->count.known || replicas->online);
}

static bool holds_replies(const struct master *master)
{
	const struct master_options *options = master->options;
	return options->confirm_replicas > 0 ||
	       (options->confirm_replicas == CONFIRM_REPLICAS_AUTO && options->replaceable);
}

static void release_first(struct line *line, bool confirmed)
{
	struct held *held = STAILQ_FIRST(&line->held);
	STAILQ_REMOVE_HEAD(&line->held, entry);
	line->held_count--;
	held->fn(held->arg, confirmed ? held->reply : NULL);
	freeReplyObject(held->reply);
	free(held);
}

/* The connection has ended. */
static void fail_answered(struct line *line)
{
	while (line->held_count && STAILQ_FIRST(&line->held)->answered)
		release_first(line, false);
}

static void on_held_reply(void *arg, const redisReply *reply)
{
	struct held *held = arg;
	held->answered = true;
	if (reply)
		held->reply = redis_keep_reply(held->line->redis);
	else
		fail_answered(held->line);
}

/* Takes an answer to ROLE. False, with the connection dropped, unless it is a master's. */
static bool take_role(struct line *line, const redisReply *reply)
{
	struct replicas *replicas = &line->master->replicas;
	if (reply->elements < 3 || strcmp(reply_text(reply->element[0]), "master") != 0) {
		redis_drop(line->redis,
			   reply->type == REDIS_REPLY_ERROR ? reply->str : "it is not the master");
		return false;
	}
	replicas->online = (int)reply->element[2]->elements;
	replicas->synced = MAX(replicas->synced, replicas->online);
	return true;
}

/* How many replicas the answer to WAIT or ROLE stands for. It may drop the connection. */
static int64_t take_confirmation(struct line *line, const redisReply *reply)
{
	if (!line->awaited)
		take_role(line, reply);
	else if (reply->type == REDIS_REPLY_ERROR)
		redis_drop(line->redis,
			   strstr(reply->str, "replica") ? "it is not the master" : reply->str);
	return reply_int(reply);
}

static void confirm(void *arg);

static void on_confirmation(void *arg, const redisReply *reply)
{
	struct line *line = arg;
	int64_t count = reply ? take_confirmation(line, reply) : 0;
	int needed = replicas_needed(line->master);
	if (redis_is_up(line->redis) && count >= needed) {
		line->awaited_since_ms = 0;
		for (; line->covered; line->covered--)
			release_first(line, true);
	} else if (clock_steady_ms() - line->awaited_since_ms >= CONFIRM_MS) {
		struct why why;
		why_set(&why, 0,
			"only %d of %d replicas confirm its writes (see store.confirm_replicas)",
			(int)count, needed);
		redis_drop(line->redis, why.text);
	}
	line->covered = 0;
	if (redis_is_up(line->redis))
		confirm(line);
	else
		fail_answered(line);
}

/* With no replica to wait for, ROLE shows that there still was none after the writes. */
static void confirm(void *arg)
{
	struct line *line = arg;
	if (line->covered || !line->held_count)
		return;
	line->covered = line->held_count;
	line->awaited = replicas_needed(line->master);
	if (!line->awaited_since_ms)
		line->awaited_since_ms = clock_steady_ms();
	struct command command = command_of(line->awaited ? "WAIT" : "ROLE");
	if (line->awaited) {
		command_add_int(&command, line->awaited);
		command_add_int(&command, WAIT_MS);
	}
	redis_send(line->redis, &command, NULL, on_confirmation, line);
	command_free(&command);
}

static void send_on(struct line *line, const struct command *command, const struct command *more,
		    store_reply_fn *fn, void *arg)
{
	if (!line->held_count && !holds_replies(line->master)) {
		redis_send(line->redis, command, more, fn, arg);
		return;
	}
	struct held *held = xmalloc(sizeof(*held));
	*held = (struct held){ .line = line, .fn = fn, .arg = arg };
	STAILQ_INSERT_TAIL(&line->held, held, entry);
	line->held_count++;
	redis_send(line->redis, command, more, on_held_reply, held);
}

void master_send(struct master *master, bool apart, const struct command *command,
		 const struct command *more, store_reply_fn *fn, void *arg)
{
	master->wants_reader |= apart;
	if (master->main.ready)
		send_on(apart && master->reader.ready ? &master->reader : &master->main, command,
			more, fn, arg);
	else
		redis_refuse(master->main.redis, fn, arg);
}

static void on_ready(void *arg, const redisReply *reply)
{
	struct line *line = arg;
	struct master *master = line->master;
	line->ready = reply && redis_is_up(line->redis);
	if (line->ready && line == &master->main)
		master->events.up(master->events.arg, master);
}

static void on_role(void *line, const redisReply *reply)
{
	if (reply)
		take_role(line, reply);
}

static void on_poll(evutil_socket_t fd, short what, void *arg)
{
	struct master *master = arg;
	if (master->main.ready)
		redis_ask(master->main.redis, "ROLE", NULL, on_role, &master->main);
}

static void on_up(void *arg)
{
	struct line *line = arg;
	if (line->master->options->replaceable)
		redis_ask(line->redis, "ROLE", NULL, on_role, line);
	struct command ping = command_of("PING");
	send_on(line, &ping, NULL, on_ready, line);
	command_free(&ping);
}

static void on_down(void *arg, const char *why, bool refused)
{
	struct line *line = arg;
	struct master *master = line->master;
	line->ready = false;
	line->awaited_since_ms = 0;
	if (line != &master->main)
		return;
	redis_drop(master->reader.redis, why);
	why_set(&master->trouble, 0, "%s", why);
	master->events.down(master->events.arg, master, why, refused);
}

/* Nothing depends on the reader: while it is down, reads take the main connection. */
static bool may_connect(void *arg)
{
	const struct line *line = arg;
	const struct master *master = line->master;
	if (line != &master->main)
		return master->wants_reader && master->main.ready;
	return (master->replicas.counted || !master->options->replaceable) &&
	       (!master->events.may_connect || master->events.may_connect(master->events.arg));
}

static void line_init(struct line *line, struct master *master, struct event_base *base)
{
	line->master = master;
	STAILQ_INIT(&line->held);
	line->redis = redis_new(base, &master->options->access,
				&(struct redis_events){ .may_connect = may_connect,
							.up = on_up,
							.down = on_down,
							.writing = confirm,
							.arg = line });
}

static void line_free(struct line *line)
{
	redis_free(line->redis);
	for (struct held *held = STAILQ_FIRST(&line->held), *next; held; held = next) {
		next = STAILQ_NEXT(held, entry);
		freeReplyObject(held->reply);
		free(held);
	}
}

struct master *master_new(struct event_base *base, const struct master_options *options,
			  const struct master_events *events)
{
	struct master *master = xmalloc(sizeof(*master));
	*master = (struct master){ .options = options, .events = *events };
	line_init(&master->main, master, base);
	line_init(&master->reader, master, base);
	master->poll = xevent_new(base, -1, EV_PERSIST, on_poll, master);
	if (options->replaceable)
		timer_start(master->poll, ROLE_POLL_MS);
	return master;
}

void master_free(struct master *master)
{
	if (!master)
		return;
	line_free(&master->reader);
	line_free(&master->main);
	event_free(master->poll);
	free(master);
}

void master_set_address(struct master *master, const char *address)
{
	if (!strcmp(address, master_address(master)))
		return;
	redis_set_address(master->main.redis, address);
	redis_set_address(master->reader.redis, address);
	master->replicas = (struct replicas){ 0 };
	master->trouble.text[0] = '\0';
}

const char *master_address(const struct master *master)
{
	return redis_address(master->main.redis);
}

void master_count_replicas(struct master *master, struct replica_count count)
{
	master->replicas.counted = true;
	master->replicas.count = count;
	master->replicas.synced = MIN(master->replicas.synced, count.alive);
}

bool master_is_up(const struct master *master)
{
	return master->main.ready;
}

const char *master_trouble(const struct master *master)
{
	return master->trouble.text;
}

void master_flush(struct master *master)
{
	redis_flush(master->main.redis);
}

void master_drop(struct master *master, const char *why)
{
	redis_drop(master->main.redis, why);
}
