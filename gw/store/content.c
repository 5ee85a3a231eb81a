/* Content for indirection: "content:DIGEST" holds it, and "content-name:NAME" gives the right. */
#include "gw/store/content.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/digest.h"
#include "base/hex.h"
#include "base/random.h"
#include "gw/store/command.h"

enum {
	VERSION = 1,
	MARGIN_SECONDS = 60, /* by which content outlives its last name */
};

struct put {
	struct store *store;
	char name[CONTENT_NAME_SIZE];
	struct buf record;
	int seconds;
	struct completion done;
};

static unsigned shard_of(const char *name)
{
	return store_shard(bytes_of(name, CONTENT_DIGEST_DIGITS));
}

static struct command on_content(const char *verb, const char *name)
{
	return command_on_key(verb, shard_of(name),
			      "content:", bytes_of(name, CONTENT_DIGEST_DIGITS));
}

static struct command on_name(const char *verb, const char *name)
{
	return command_on_key(verb, shard_of(name), "content-name:", bytes_of_string(name));
}

static void write_value(const struct put *put, struct command set, struct bytes value, int seconds)
{
	command_add(&set, value);
	command_add_string(&set, "EX");
	command_add_int(&set, seconds);
	store_write(put->store, shard_of(put->name), &set);
}

static void on_lifetime(void *arg, const redisReply *reply)
{
	struct put *put = arg;
	if (!reply || reply_int(reply) < put->seconds)
		write_value(put, on_content("SET", put->name), buf_bytes(&put->record),
			    put->seconds + MARGIN_SECONDS);
	write_value(put, on_name("SET", put->name), bytes_of(put->record.ptr, 1), put->seconds);
	store_after(put->store, shard_of(put->name), put->done);
	buf_free(&put->record);
	free(put);
}

static void on_renewed(void *arg, const redisReply *reply)
{
	struct put *put = arg;
	if (!reply) {
		on_lifetime(put, NULL);
		return;
	}
	struct command ask = on_content("TTL", put->name);
	store_call(put->store, shard_of(put->name), &ask, on_lifetime, put);
}

void store_content_put(struct store *store, char name[CONTENT_NAME_SIZE], struct content content,
		       int seconds, struct completion done)
{
	struct put *put = xmalloc(sizeof(*put));
	*put = (struct put){ .store = store, .seconds = seconds, .done = done };
	buf_add_u8(&put->record, VERSION);
	buf_add_counted(&put->record, content.type);
	buf_add(&put->record, content.body);

	uint8_t digest[DIGEST_SHA256_SIZE];
	struct buf digits = { 0 };
	digest_sha256(digest, buf_bytes(&put->record));
	hex_encode(&digits, bytes_of(digest, CONTENT_DIGEST_DIGITS / 2));
	memcpy(name, digits.ptr, CONTENT_DIGEST_DIGITS);
	buf_free(&digits);
	random_hex(name + CONTENT_DIGEST_DIGITS, CONTENT_NAME_SIZE - CONTENT_DIGEST_DIGITS);
	memcpy(put->name, name, CONTENT_NAME_SIZE);

	/*
	 * The other recipients of a push find it there, and need not send it again. An earlier name
	 * may last longer than this one.
	 */
	struct command renew = on_content("EXPIRE", name);
	command_add_int(&renew, seconds + MARGIN_SECONDS);
	command_add_string(&renew, "GT");
	store_call(store, shard_of(name), &renew, on_renewed, put);
}

static int check(const redisReply *reply)
{
	if (reply && reply->type == REDIS_REPLY_NIL)
		return -ENOENT;
	if (!reply || !reply_bytes(reply).len)
		return -EIO;
	return reply_bytes(reply).ptr[0] > VERSION ? -EPROTONOSUPPORT : 0;
}

static void on_record(void *arg, const redisReply *reply)
{
	struct content_read *read = arg;
	struct content content = { 0 };
	int err = check(reply);
	if (!err) {
		struct reader r = reader_of(reply_bytes(reply));
		read_u8(&r);
		content.type = read_counted(&r);
		content.body = read_bytes(&r, r.left);
		err = r.failed ? -EIO : 0;
	}
	read->fn(read, content, err);
}

static void on_right(void *arg, const redisReply *reply)
{
	struct content_read *read = arg;
	int err = check(reply);
	if (err) {
		read->fn(read, (struct content){ 0 }, err);
		return;
	}
	struct command get = on_content("GET", read->name);
	store_read(read->store, shard_of(read->name), &get, on_record, read);
}

void store_content_read(struct store *store, const char *name, struct content_read *read)
{
	if (strlen(name) != CONTENT_NAME_SIZE - 1) {
		read->fn(read, (struct content){ 0 }, -ENOENT);
		return;
	}
	read->store = store;
	read->name = name;
	struct command get = on_name("GET", name);
	store_read(store, shard_of(name), &get, on_right, read);
}
