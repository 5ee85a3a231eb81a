/* The keys around broadcasts. */
#include "gw/store/broadcast.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/store/command.h"

enum {
	NAME_VERSION = 1,
	MARK_SIZE = 16,
	LIST_MAX = 200000
};

/* Longer than any broadcast, so that codes and lists go only when they have long been unused. */
#define UNUSED_MS (INT64_C(100) * 24 * 3600 * 1000)

/* A warning goes out even when a backlog of SMS has filled Redis. */
#define SCRIPT_HEAD "#!lua flags=allow-oom\n"

struct call {
	union {
		store_names_fn *names;
		store_codes_fn *codes;
		store_list_fn *list;
	} fn;
	void *arg;
};

/* KEYS: the lock, then the names. ARGV: the node, or "". */
static const char find_script[] =
	SCRIPT_HEAD "if ARGV[1] ~= '' then\n"
		    "  local holder = redis.call('GET', KEYS[1])\n"
		    "  if holder and holder ~= ARGV[1] then return 0 end\n"
		    "  redis.call('SET', KEYS[1], ARGV[1], 'PX', 5000)\n"
		    "end\n"
		    "return redis.call('MGET', unpack(KEYS))\n";

/*
 * KEYS: the hash for all identifiers, then one for each request. Fields are a code, with the end of
 * its hold; "uses:" and a code, with its next update number; and "next". ARGV: now, until, the
 * keys' life, each code count.
 */
static const char codes_script[] = SCRIPT_HEAD

	"local now, hold = tonumber(ARGV[1]), ARGV[2] ~= '0'\n"
	"local function number(key, field) return tonumber(redis.call('HGET', key, field) or 0) "
	"end\n"
	"local cursor, grants, taken = number(KEYS[1], 'next'), {}, {}\n"
	"for i = 2, #KEYS do\n"
	"  local count, best, best_cost = tonumber(ARGV[i + 2]), nil, math.huge\n"
	"  for step = 1, count do\n"
	"    local code = (cursor + step) % count\n"
	"    local used = number(KEYS[i], code)\n"
	"    if used <= now and not taken[code] then\n"
	"      local cost = 2 * math.max(0, used + 86400000 - now)\n"
	"      if number(KEYS[1], code) > now then cost = cost + 1 end\n"
	"      if cost < best_cost then best, best_cost = code, cost end\n"
	"      if cost == 0 then break end\n"
	"    end\n"
	"  end\n"
	"  if not best then return 0 end\n"
	"  cursor, taken[best] = best, true\n"
	"  table.insert(grants, best)\n"
	"  table.insert(grants, number(KEYS[i], 'uses:' .. best))\n"
	"end\n"
	"for i = 2, hold and #KEYS or 0 do\n"
	"  local code = grants[2 * i - 3]\n"
	"  redis.call('HSET', KEYS[i], code, ARGV[2], 'uses:' .. code, grants[2 * i - 2] + 1)\n"
	"  redis.call('HSET', KEYS[1], code, ARGV[2], 'next', cursor)\n"
	"  redis.call('PEXPIRE', KEYS[i], ARGV[3])\n"
	"  redis.call('PEXPIRE', KEYS[1], ARGV[3])\n"
	"end\n"
	"return grants\n";

static void add_key(struct command *command, const char *kind, const char *rest)
{
	command_add_key(command, BROADCAST_SHARD, kind, bytes_of_string(rest));
}

static struct command command_on(const char *verb, const char *kind, const char *rest)
{
	return command_on_key(verb, BROADCAST_SHARD, kind, bytes_of_string(rest));
}

static struct command script_command(const char *script, const struct command *keys)
{
	struct command command = command_of_script(script, keys->count);
	command_append(&command, keys);
	return command;
}

static void call_with(struct store *store, struct command *command, store_reply_fn *fn,
		      struct call call)
{
	store_call(store, BROADCAST_SHARD, command, fn, xmemdup(&call, sizeof(call)));
}

/* The scripts answer with an array, or with 0 to refuse. */
static int script_error(const redisReply *reply, int refusal)
{
	if (!reply)
		return -EIO;
	return reply->type == REDIS_REPLY_ARRAY ? 0 : refusal;
}

static void on_names(void *arg, const redisReply *reply)
{
	struct call *call = arg;
	int err = script_error(reply, -EBUSY);
	size_t count = err ? 1 : reply->elements;
	struct broadcast_name *found = xcalloc(count, sizeof(*found));
	for (size_t i = 1; i < count; i++) {
		struct reader r = reader_of(reply_bytes(reply->element[i]));
		found[i - 1].known = r.left;
		if (read_u8(&r) > NAME_VERSION)
			err = -EPROTONOSUPPORT;
		found[i - 1].use = read_u8(&r);
		found[i - 1].id = read_varint(&r);
	}
	call->fn.names(call->arg, found, err);
	free(found);
	free(call);
}

void store_broadcast_find(struct store *store, const char *node, struct bytes names,
			  store_names_fn *fn, void *arg)
{
	struct command keys = { 0 };
	add_key(&keys, "broadcast-lock", "");
	for (size_t at = 0; at < names.len; at += strlen((const char *)names.ptr + at) + 1)
		add_key(&keys, "broadcast-name:", (const char *)names.ptr + at);
	struct command command = script_command(find_script, &keys);
	command_add_string(&command, node ? node : "");
	command_free(&keys);
	call_with(store, &command, on_names, (struct call){ .fn.names = fn, .arg = arg });
}

void store_broadcast_unlock(struct store *store)
{
	struct command command = command_on("DEL", "broadcast-lock", "");
	store_write(store, BROADCAST_SHARD, &command);
}

void store_broadcast_name(struct store *store, const char *name, uint64_t id, enum name_use use,
			  int64_t keep_ms)
{
	struct buf value = { 0 };
	buf_add_u8(&value, NAME_VERSION);
	buf_add_u8(&value, use);
	buf_add_varint(&value, id);
	struct command command = command_on("PSETEX", "broadcast-name:", name);
	command_add_int(&command, MAX(keep_ms, 1));
	command_add(&command, buf_bytes(&value));
	store_write(store, BROADCAST_SHARD, &command);
	buf_free(&value);
}

void store_broadcast_forget(struct store *store, const char *name)
{
	struct command command = command_on("DEL", "broadcast-name:", name);
	store_write(store, BROADCAST_SHARD, &command);
}

static void on_codes(void *arg, const redisReply *reply)
{
	struct call *call = arg;
	struct code_grant grants[BROADCAST_CODES_MAX] = { 0 };
	int err = script_error(reply, -ENOSPC);
	for (size_t i = 0; !err && i < MIN(reply->elements / 2, ARRAY_SIZE(grants)); i++)
		grants[i] = (struct code_grant){ (unsigned)reply_int(reply->element[2 * i]),
						 (unsigned)reply_int(reply->element[2 * i + 1]) };
	call->fn.codes(call->arg, grants, err);
	free(call);
}

static const char *id_text(char out[8], uint16_t message_id)
{
	snprintf(out, 8, "%u", message_id);
	return out;
}

void store_broadcast_take_codes(struct store *store, const struct code_request *requests,
				size_t count, int64_t now_ms, int64_t until_ms, store_codes_fn *fn,
				void *arg)
{
	char id[8];
	struct command keys = { 0 };
	add_key(&keys, "broadcast-codes:", "all");
	for (size_t i = 0; i < count; i++)
		add_key(&keys, "broadcast-codes:", id_text(id, requests[i].message_id));
	struct command command = script_command(codes_script, &keys);
	command_add_int(&command, now_ms);
	command_add_int(&command, until_ms);
	command_add_int(&command, UNUSED_MS);
	for (size_t i = 0; i < count; i++)
		command_add_int(&command, requests[i].code_count);
	command_free(&keys);
	call_with(store, &command, on_codes, (struct call){ .fn.codes = fn, .arg = arg });
}

static void keep(struct store *store, const char *kind, const char *rest)
{
	struct command command = command_on("PEXPIRE", kind, rest);
	command_add_int(&command, UNUSED_MS);
	store_write(store, BROADCAST_SHARD, &command);
}

void store_broadcast_hold_code(struct store *store, uint16_t message_id, unsigned code,
			       unsigned update, int64_t until_ms)
{
	char id[8], uses[16];
	const char *hashes[] = { "all", id_text(id, message_id) };
	snprintf(uses, sizeof(uses), "uses:%u", code);
	for (size_t i = 0; i < ARRAY_SIZE(hashes); i++) {
		struct command command = command_on("HSET", "broadcast-codes:", hashes[i]);
		command_add_int(&command, code);
		command_add_int(&command, until_ms);
		if (hashes[i] == id) {
			command_add_string(&command, uses);
			command_add_int(&command, update + 1);
		}
		store_write(store, BROADCAST_SHARD, &command);
		keep(store, "broadcast-codes:", hashes[i]);
	}
}

/* All scores are 0, so that members sort by their bytes. */
static void add_mark(struct command *command, const char *prefix, struct broadcast_mark mark)
{
	uint8_t member[1 + MARK_SIZE];
	struct writer w = writer_of(member, sizeof(member));
	write_bytes(&w, bytes_of_string(prefix));
	write_u64(&w, (uint64_t)mark.created_ms);
	write_u64(&w, mark.id);
	command_add(command, writer_bytes(&w));
}

void store_broadcast_enlist(struct store *store, const char *list, struct broadcast_mark mark,
			    bool member)
{
	struct command command = command_on(member ? "ZADD" : "ZREM", "broadcast-list:", list);
	if (member)
		command_add_int(&command, 0);
	add_mark(&command, "", mark);
	store_write(store, BROADCAST_SHARD, &command);
	if (!member)
		return;
	command = command_on("ZREMRANGEBYRANK", "broadcast-list:", list);
	command_add_int(&command, 0);
	command_add_int(&command, -LIST_MAX - 1);
	store_write(store, BROADCAST_SHARD, &command);
	keep(store, "broadcast-list:", list);
}

static void on_list(void *arg, const redisReply *reply)
{
	struct call *call = arg;
	size_t count = reply ? reply->elements : 0;
	struct broadcast_mark *marks = xcalloc(count + 1, sizeof(*marks));
	for (size_t i = 0; i < count; i++) {
		struct reader r = reader_of(reply_bytes(reply->element[i]));
		marks[i].created_ms = (int64_t)read_u64(&r);
		marks[i].id = read_u64(&r);
	}
	call->fn.list(call->arg, marks, count, reply ? 0 : -EIO);
	free(marks);
	free(call);
}

void store_broadcast_list(struct store *store, const char *list, const struct broadcast_mark *after,
			  size_t limit, store_list_fn *fn, void *arg)
{
	struct command command = command_on("ZREVRANGEBYLEX", "broadcast-list:", list);
	if (after)
		add_mark(&command, "(", *after);
	else
		command_add_string(&command, "+");
	command_add_string(&command, "-");
	command_add_string(&command, "LIMIT");
	command_add_int(&command, 0);
	command_add_int(&command, (int64_t)limit);
	call_with(store, &command, on_list, (struct call){ .fn.list = fn, .arg = arg });
}
