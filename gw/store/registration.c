/*
 * A string for each user. A sorted set and a stream of changes repeat who is reachable, so that
 * each node can keep an index in memory.
 */
#include "gw/store/registration.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/store/command.h"

enum {
	CHANGES_KEPT = 100000,
	WAITER_VERSION = 1,
	TURN_VERSION = 1,
};

struct question {
	union {
		registrations_fn *records;
		reaches_fn *reaches;
		waiters_fn *waiters;
		turn_fn *turn;
	};
	void *arg;
	char cursor[REGISTRATION_CURSOR_SIZE];
};

static struct command command_on(const char *verb, const char *kind, const char *name)
{
	return command_on_key(verb, REGISTRATION_SHARD, kind, bytes_of_string(name));
}

static void ask(struct store *store, struct command *command, store_reply_fn *fn,
		const struct question *question)
{
	store_read(store, REGISTRATION_SHARD, command, fn, xmemdup(question, sizeof(*question)));
}

static void write_reach(struct store *store, const struct reach *reach)
{
	struct command command = command_on(reach->until_ms ? "ZADD" : "ZREM", "sip-reach", "");
	if (reach->until_ms)
		command_add_int(&command, reach->until_ms);
	command_add_string(&command, reach->name);
	store_write(store, REGISTRATION_SHARD, &command);

	command = command_on("XADD", "sip-changes", "");
	command_add_string(&command, "MAXLEN");
	command_add_string(&command, "~");
	command_add_int(&command, CHANGES_KEPT);
	command_add_string(&command, "*");
	command_add_string(&command, reach->name);
	command_add_int(&command, reach->until_ms);
	store_write(store, REGISTRATION_SHARD, &command);
}

void store_registration_write(struct store *store, const struct reach *reach, struct bytes record,
			      int64_t keep_ms)
{
	struct command command = command_on("SET", "sip-user:", reach->name);
	command_add(&command, record);
	command_add_string(&command, "PX");
	command_add_int(&command, MAX(keep_ms, 1));
	store_write(store, REGISTRATION_SHARD, &command);
	write_reach(store, reach);
}

static void on_records(void *arg, const redisReply *reply)
{
	struct question *question = arg;
	size_t count = reply ? reply->elements : 0;
	struct bytes *records = xcalloc(count + 1, sizeof(*records));
	for (size_t i = 0; i < count; i++)
		records[i] = reply_bytes(reply->element[i]);
	question->records(question->arg, records, count ? 0 : -EIO);
	free(records);
	free(question);
}

void store_registrations_read(struct store *store, const char *const *names, size_t count,
			      registrations_fn *fn, void *arg)
{
	struct command command = { 0 };
	command_add_string(&command, "MGET");
	for (size_t i = 0; i < count; i++)
		command_add_key(&command, REGISTRATION_SHARD,
				"sip-user:", bytes_of_string(names[i]));
	ask(store, &command, on_records, &(struct question){ .records = fn, .arg = arg });
}

static struct reach reach_at(const redisReply *pairs, size_t at)
{
	const char *name = at + 1 < pairs->elements ? pairs->element[at]->str : NULL;
	return name ? (struct reach){ name, reply_int(pairs->element[at + 1]) }
		    : (struct reach){ "", 0 };
}

static void on_pairs(void *arg, const redisReply *pairs)
{
	struct question *question = arg;
	size_t count = pairs ? pairs->elements / 2 : 0;
	struct reach *reaches = xcalloc(count + 1, sizeof(*reaches));
	for (size_t i = 0; i < count; i++)
		reaches[i] = reach_at(pairs, 2 * i);
	question->reaches(question->arg, reaches, count, question->cursor, pairs ? 0 : -EIO);
	free(reaches);
	free(question);
}

static void on_scanned(void *arg, const redisReply *reply)
{
	struct question *question = arg;
	bool good = reply && reply->elements == 2;
	if (good)
		bytes_to_string(question->cursor, sizeof(question->cursor),
				reply_bytes(reply->element[0]));
	on_pairs(question, good ? reply->element[1] : NULL);
}

void store_reaches_scan(struct store *store, const char *cursor, reaches_fn *fn, void *arg)
{
	struct command command = command_on("ZSCAN", "sip-reach", "");
	command_add_string(&command, cursor);
	command_add_string(&command, "COUNT");
	command_add_int(&command, REGISTRATION_PAGE);
	ask(store, &command, on_scanned, &(struct question){ .reaches = fn, .arg = arg });
}

static void on_changes(void *arg, const redisReply *reply)
{
	struct question *question = arg;
	size_t count = 0, entries = reply ? reply->elements : 0;
	struct reach *reaches = xcalloc(entries + 1, sizeof(*reaches));
	for (size_t i = 0; i < entries && reply->element[i]->elements == 2; i++) {
		bytes_to_string(question->cursor, sizeof(question->cursor),
				reply_bytes(reply->element[i]->element[0]));
		reaches[count++] = reach_at(reply->element[i]->element[1], 0);
	}
	question->reaches(question->arg, reaches, count, question->cursor, reply ? 0 : -EIO);
	free(reaches);
	free(question);
}

void store_reaches_follow(struct store *store, const char *cursor, reaches_fn *fn, void *arg)
{
	struct question question = { .reaches = fn, .arg = arg };
	struct buf start = { 0 };
	bytes_to_string(question.cursor, sizeof(question.cursor),
			bytes_of_string(cursor ? cursor : "0-0"));
	buf_printf(&start, "(%s", question.cursor);
	struct command command = command_on(cursor ? "XRANGE" : "XREVRANGE", "sip-changes", "");
	command_add_string(&command, cursor ? buf_string(&start) : "+");
	command_add_string(&command, cursor ? "+" : "-");
	command_add_string(&command, "COUNT");
	command_add_int(&command, cursor ? REGISTRATION_PAGE : 1);
	ask(store, &command, on_changes, &question);
	buf_free(&start);
}

void store_reaches_prune(struct store *store, int64_t now_ms)
{
	struct command command = command_on("ZREMRANGEBYSCORE", "sip-reach", "");
	command_add_int(&command, 0);
	command_add_int(&command, now_ms);
	store_write(store, REGISTRATION_SHARD, &command);
}

void store_renewal_write(struct store *store, const char *link, const char *name, int64_t due_ms)
{
	struct command command = command_on(due_ms ? "ZADD" : "ZREM", "sip-renewals:", link);
	if (due_ms)
		command_add_int(&command, due_ms);
	command_add_string(&command, name);
	store_write(store, REGISTRATION_SHARD, &command);
}

void store_renewals_read(struct store *store, const char *link, int64_t now_ms, size_t limit,
			 reaches_fn *fn, void *arg)
{
	struct command command = command_on("ZRANGEBYSCORE", "sip-renewals:", link);
	command_add_int(&command, 0);
	command_add_int(&command, now_ms);
	command_add_string(&command, "WITHSCORES");
	command_add_string(&command, "LIMIT");
	command_add_int(&command, 0);
	command_add_int(&command, (int64_t)limit);
	ask(store, &command, on_pairs, &(struct question){ .reaches = fn, .arg = arg });
}

static void on_turn(void *arg, const redisReply *reply)
{
	struct question *question = arg;
	int err = reply && reply->type == REDIS_REPLY_NIL ? -EBUSY : 0;
	question->turn(question->arg, reply ? err : -EIO);
	free(question);
}

void store_turn_take(struct store *store, const char *name, int64_t keep_ms, turn_fn *fn, void *arg)
{
	struct question question = { .turn = fn, .arg = arg };
	struct command command = command_on("SET", "sip-turn:", name);
	command_add_int(&command, TURN_VERSION);
	command_add_string(&command, "NX");
	command_add_string(&command, "PX");
	command_add_int(&command, keep_ms);
	store_call(store, REGISTRATION_SHARD, &command, on_turn,
		   xmemdup(&question, sizeof(question)));
}

/* A turn that is not kept or given up ends by itself. */
void store_turn_keep(struct store *store, const char *name, int64_t keep_ms)
{
	struct command command = command_on("PEXPIRE", "sip-turn:", name);
	command_add_int(&command, keep_ms);
	store_call(store, REGISTRATION_SHARD, &command, reply_ignore, NULL);
}

void store_waiter_add(struct store *store, const char *name, struct sip_waiter waiter,
		      int64_t keep_ms)
{
	uint8_t entry[2 + sizeof(waiter.id)];
	struct writer w = writer_of(entry, sizeof(entry));
	write_u8(&w, WAITER_VERSION);
	write_u8(&w, (uint8_t)waiter.shard);
	write_u64(&w, waiter.id);
	struct command command = command_on("SADD", "sip-waiting:", name);
	command_add(&command, writer_bytes(&w));
	store_write(store, REGISTRATION_SHARD, &command);

	command = command_on("PEXPIRE", "sip-waiting:", name);
	command_add_int(&command, keep_ms);
	store_write(store, REGISTRATION_SHARD, &command);
}

static void on_waiters(void *arg, const redisReply *reply)
{
	struct question *question = arg;
	size_t count = 0, entries = reply ? reply->elements : 0;
	struct sip_waiter *waiters = xcalloc(entries + 1, sizeof(*waiters));
	for (size_t i = 0; i < entries; i++) {
		struct reader r = reader_of(reply_bytes(reply->element[i]));
		bool known = read_u8(&r) == WAITER_VERSION;
		waiters[count].shard = read_u8(&r);
		waiters[count].id = read_u64(&r);
		count += known && !r.failed && waiters[count].shard < STORE_SHARDS;
	}
	question->waiters(question->arg, waiters, count);
	free(waiters);
	free(question);
}

void store_waiters_take(struct store *store, const char *name, waiters_fn *fn, void *arg)
{
	struct question question = { .waiters = fn, .arg = arg };
	struct command command = command_on("SPOP", "sip-waiting:", name);
	command_add_int(&command, REGISTRATION_PAGE);
	store_call(store, REGISTRATION_SHARD, &command, on_waiters,
		   xmemdup(&question, sizeof(question)));
}
