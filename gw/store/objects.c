/* One hash holds the revision and every object, so that one command reads them consistently. */
#include "gw/store/objects.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/store/command.h"

enum {
	SHARD = 0,
	VERSION = 1,
};

/* It runs when Redis is full too, since a change may be what lets a backlog drain. */
static const char write_script[] =
	"#!lua flags=allow-oom\n"
	"local last = tonumber(redis.call('HGET', KEYS[1], 'revision')) or 0\n"
	"if last + 1 ~= tonumber(ARGV[1]) then return 0 end\n"
	"if ARGV[3] == '' then redis.call('HDEL', KEYS[1], ARGV[2])\n"
	"else redis.call('HSET', KEYS[1], ARGV[2], ARGV[3]) end\n"
	"redis.call('HSET', KEYS[1], 'revision', ARGV[1])\n"
	"return 1\n";

struct call {
	store_revision_fn *on_revision;
	store_objects_fn *on_objects;
	void *arg;
	struct completion done;
};

static void add_key(struct command *command)
{
	command_add_key(command, SHARD, "objects", bytes_of(NULL, 0));
}

static void start(struct store *store, struct command *command, store_reply_fn *fn,
		  struct call call)
{
	store_call(store, SHARD, command, fn, xmemdup(&call, sizeof(call)));
}

static void on_revision(void *arg, const redisReply *reply)
{
	struct call *call = arg;
	call->on_revision(call->arg, reply ? (uint64_t)reply_int(reply) : 0, reply ? 0 : -EIO);
	free(call);
}

void store_objects_revision(struct store *store, store_revision_fn *fn, void *arg)
{
	struct command command = { 0 };
	command_add_string(&command, "HGET");
	add_key(&command);
	command_add_string(&command, "revision");
	start(store, &command, on_revision, (struct call){ .on_revision = fn, .arg = arg });
}

static int decode(struct stored_object *object, struct bytes key, struct bytes record)
{
	struct reader r = reader_of(record);
	if (read_u8(&r) > VERSION)
		return -EPROTONOSUPPORT;
	object->key = key;
	object->revision = read_varint(&r);
	object->json = read_bytes(&r, r.left);
	return r.failed || !object->revision ? -EBADMSG : 0;
}

static void on_objects(void *arg, const redisReply *reply)
{
	struct call *call = arg;
	int err = reply && reply->type == REDIS_REPLY_ARRAY ? 0 : -EIO;
	size_t pairs = err ? 0 : reply->elements / 2, count = 0;
	struct stored_object *objects = xcalloc(pairs + 1, sizeof(*objects));
	uint64_t revision = 0;
	for (size_t i = 0; !err && i < pairs; i++) {
		struct bytes key = reply_bytes(reply->element[2 * i]);
		const redisReply *value = reply->element[2 * i + 1];
		if (bytes_equal(key, bytes_of_string("revision")))
			revision = (uint64_t)reply_int(value);
		else
			err = decode(&objects[count++], key, reply_bytes(value));
	}
	call->on_objects(call->arg, revision, objects, err ? 0 : count, err);
	free(objects);
	free(call);
}

void store_objects_read(struct store *store, store_objects_fn *fn, void *arg)
{
	struct command command = { 0 };
	command_add_string(&command, "HGETALL");
	add_key(&command);
	start(store, &command, on_objects, (struct call){ .on_objects = fn, .arg = arg });
}

static void on_written(void *arg, const redisReply *reply)
{
	struct call *call = arg;
	if (!reply)
		complete(&call->done, -EIO);
	else
		complete(&call->done, reply_int(reply) ? 0 : -ESTALE);
	free(call);
}

void store_objects_write(struct store *store, const struct stored_object *object,
			 struct completion done)
{
	struct buf record = { 0 };
	if (object->json.len) {
		buf_add_u8(&record, VERSION);
		buf_add_varint(&record, object->revision);
		buf_add(&record, object->json);
	}
	struct command command = command_of_script(write_script, 1);
	add_key(&command);
	command_add_int(&command, (int64_t)object->revision);
	command_add(&command, object->key);
	command_add(&command, buf_bytes(&record));
	buf_free(&record);
	start(store, &command, on_written, (struct call){ .done = done });
}
