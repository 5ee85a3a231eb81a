/* The keys of pushes. */
#include "gw/store/push.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/store/command.h"

#define RECORD "push:"
#define GROUP "push-group:"

/* KEYS: the group. ARGV: position, outcome, group size, milliseconds to keep it. */
static const char add_member_script[] =
	"local key, size = KEYS[1], tonumber(ARGV[3])\n"
	"redis.call('HSET', key, ARGV[1], ARGV[2])\n"
	"redis.call('PEXPIRE', key, ARGV[4])\n"
	"if redis.call('HLEN', key) < size then return {} end\n"
	"redis.call('HSETNX', key, 'last', ARGV[1])\n"
	"if redis.call('HGET', key, 'last') ~= ARGV[1] then return {} end\n"
	"local all = {}\n"
	"for i = 1, size do all[i] = redis.call('HGET', key, i - 1) end\n"
	"return all\n";

/* An account's name has no ':', so no push-id can reach into another account. */
static void write_name(struct buf *out, const struct push_key *key)
{
	buf_add_string(out, key->account);
	buf_add_u8(out, ':');
	buf_add_string(out, key->name);
}

static void add_key(struct command *command, const char *kind, const struct push_key *key)
{
	struct buf rest = { 0 };
	write_name(&rest, key);
	command_add_key(command, key->shard, kind, buf_bytes(&rest));
	buf_free(&rest);
}

static struct command record_command(const char *verb, const struct push_key *key)
{
	struct command command = { 0 };
	command_add_string(&command, verb);
	add_key(&command, RECORD, key);
	return command;
}

static void on_record(void *arg, const redisReply *reply)
{
	struct push_read *read = arg;
	if (reply && reply->type == REDIS_REPLY_STRING)
		read->fn(read, reply_bytes(reply), 0);
	else
		read->fn(read, bytes_of(NULL, 0), reply ? -ENOENT : -EIO);
}

void store_push_read(struct store *store, const struct push_key *key, struct push_read *read)
{
	struct command command = record_command("GET", key);
	store_read(store, key->shard, &command, on_record, read);
}

struct unique store_push_unique(struct buf *name, const struct push_key *key, struct bytes record,
				int64_t keep_ms)
{
	write_name(name, key);
	return (struct unique){ RECORD, buf_bytes(name), record, keep_ms };
}

void store_push_update(struct store *store, const struct push_key *key, struct bytes record)
{
	struct command command = record_command("SET", key);
	command_add(&command, record);
	command_add_string(&command, "XX");
	command_add_string(&command, "KEEPTTL");
	store_write(store, key->shard, &command);
}

static void on_outcomes(void *arg, const redisReply *reply)
{
	struct push_member *member = arg;
	if (!reply || reply->type != REDIS_REPLY_ARRAY) {
		member->fn(member, NULL, 0, -EIO);
		return;
	}
	struct bytes *outcomes = xcalloc(reply->elements + 1, sizeof(*outcomes));
	for (size_t i = 0; i < reply->elements; i++)
		outcomes[i] = reply_bytes(reply->element[i]);
	member->fn(member, outcomes, reply->elements, 0);
	free(outcomes);
}

void store_push_add_member(struct store *store, const struct push_key *key,
			   struct push_member *member)
{
	struct command command = command_of_script(add_member_script, 1);
	add_key(&command, GROUP, key);
	command_add_int(&command, member->position);
	command_add(&command, member->outcome);
	command_add_int(&command, member->group_size);
	command_add_int(&command, MAX(member->keep_ms, 1));
	store_call(store, key->shard, &command, on_outcomes, member);
}
