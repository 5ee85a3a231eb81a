/* A body is one string, led by its version. */
#include "gw/store/body.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/decimal.h"
#include "gw/store/command.h"

enum {
	VERSION = 1
};

struct body_read {
	store_body_fn *fn;
	void *arg;
};

static struct command command_on(const char *verb, unsigned shard, uint64_t id)
{
	char digits[DECIMAL_SIZE];
	return command_on_key(verb, shard, "body:", bytes_of_string(decimal_format(digits, id)));
}

void store_body_write(struct store *store, unsigned shard, uint64_t id, struct bytes body,
		      int64_t keep_ms)
{
	struct buf value = { 0 };
	buf_add_u8(&value, VERSION);
	buf_add(&value, body);
	struct command command = command_on("SET", shard, id);
	command_add(&command, buf_bytes(&value));
	command_add_string(&command, "PX");
	command_add_int(&command, MAX(keep_ms, 1));
	store_write(store, shard, &command);
	buf_free(&value);
}

void store_body_delete(struct store *store, unsigned shard, uint64_t id)
{
	struct command command = command_on("UNLINK", shard, id);
	store_write(store, shard, &command);
}

static void on_body(void *arg, const redisReply *reply)
{
	struct body_read read = *(struct body_read *)arg;
	free(arg);
	struct reader r = reader_of(reply ? reply_bytes(reply) : bytes_of(NULL, 0));
	int err = read_u8(&r) > VERSION ? -EPROTONOSUPPORT : 0;
	if (r.failed)
		err = reply ? -ENOENT : -EIO;
	read.fn(read.arg, read_bytes(&r, r.left), err);
}

void store_body_read(struct store *store, unsigned shard, uint64_t id, store_body_fn *fn, void *arg)
{
	struct command command = command_on("GET", shard, id);
	struct body_read read = { fn, arg };
	store_read(store, shard, &command, on_body, xmemdup(&read, sizeof(read)));
}
