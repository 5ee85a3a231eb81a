/* The index from an SMSC's ids to our messages: a key each, so that Redis can expire them. */
#include "gw/store/smsc_id.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/store/command.h"

enum {
	ENTRY_VERSION = 1,
};

struct search {
	smsc_id_fn *fn;
	void *arg;
};

unsigned smsc_id_shard(const struct smsc_id *key)
{
	return store_shard(bytes_of_string(key->id));
}

static unsigned begin(struct command *command, const char *verb, const struct smsc_id *key)
{
	char name[sizeof("smsc::") + CONFIG_NAME_MAX];
	stpcpy(stpcpy(stpcpy(name, "smsc:"), key->link), ":");
	unsigned shard = smsc_id_shard(key);
	command_add_string(command, verb);
	command_add_key(command, shard, name, bytes_of_string(key->id));
	return shard;
}

void smsc_id_add(struct store *store, const struct smsc_id *key, unsigned message_shard,
		 uint64_t message_id, int64_t keep_ms)
{
	uint8_t entry[10];
	struct writer w = writer_of(entry, sizeof(entry));
	write_u8(&w, ENTRY_VERSION);
	write_u8(&w, (uint8_t)message_shard);
	write_u64(&w, message_id);

	struct command command = { 0 };
	unsigned shard = begin(&command, "PSETEX", key);
	command_add_int(&command, MAX(keep_ms, 1));
	command_add(&command, writer_bytes(&w));
	store_write(store, shard, &command);
}

void smsc_id_remove(struct store *store, const struct smsc_id *key)
{
	struct command command = { 0 };
	unsigned shard = begin(&command, "DEL", key);
	store_write(store, shard, &command);
}

static void on_entry(void *arg, const redisReply *reply)
{
	struct search search = *(struct search *)arg;
	free(arg);
	struct reader r = reader_of(reply ? reply_bytes(reply) : bytes_of(NULL, 0));
	uint8_t version = read_u8(&r);
	uint8_t shard = read_u8(&r);
	uint64_t id = read_u64(&r);
	if (r.failed || version != ENTRY_VERSION || shard >= STORE_SHARDS)
		search.fn(search.arg, 0, 0, reply ? -ENOENT : -EIO);
	else
		search.fn(search.arg, shard, id, 0);
}

void smsc_id_find(struct store *store, const struct smsc_id *key, smsc_id_fn *fn, void *arg)
{
	struct search *search = xmalloc(sizeof(*search));
	*search = (struct search){ fn, arg };
	struct command command = { 0 };
	unsigned shard = begin(&command, "GET", key);
	store_call(store, shard, &command, on_entry, search);
}
