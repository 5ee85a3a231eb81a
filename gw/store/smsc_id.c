/* The index from an SMSC's ids to our messages: a key each, so that Redis can expire them. */
#include "gw/store/smsc_id.h"

#include <errno.h>
#include <stdlib.h>

#include "gw/store/internal.h"

enum {
	ENTRY_VERSION = 1,
	RUN_ARGS_MAX = 3000,
};

struct search {
	smsc_id_fn *fn;
	void *arg;
};

/* What one commit's time has gathered for a shard, so that it takes a few commands. */
struct batch {
	struct store *store;
	unsigned shard;
	bool adding; /* whether `run` adds entries or removes them; their order is kept */
	struct command run;
	struct command mget;
	VECTOR(struct search) searches;
};

unsigned smsc_id_shard(const struct smsc_id *key)
{
	return store_shard(bytes_of_string(key->id));
}

static void add_key(struct command *command, unsigned shard, const struct smsc_id *key)
{
	char name[sizeof("smsc::") + CONFIG_NAME_MAX];
	stpcpy(stpcpy(stpcpy(name, "smsc:"), key->link), ":");
	command_add_key(command, shard, name, bytes_of_string(key->id));
}

static void end_run(struct batch *batch)
{
	if (batch->run.count)
		group_add_operation(&shard_group(batch->store, batch->shard)->writes,
				    batch->adding ? "p" : "c", &batch->run);
}

static void tell(const struct search *search, const redisReply *entry)
{
	struct reader r = reader_of(entry ? reply_bytes(entry) : bytes_of(NULL, 0));
	uint8_t version = read_u8(&r);
	uint8_t shard = read_u8(&r);
	uint64_t id = read_u64(&r);
	if (r.failed || version != ENTRY_VERSION || shard >= STORE_SHARDS)
		search->fn(search->arg, 0, 0, entry ? -ENOENT : -EIO);
	else
		search->fn(search->arg, shard, id, 0);
}

static void on_entries(void *arg, const redisReply *reply)
{
	struct batch *batch = arg;
	for (size_t i = 0; i < batch->searches.count; i++)
		tell(&batch->searches.items[i],
		     reply && i < reply->elements ? reply->element[i] : NULL);
	free(batch->searches.items);
	free(batch);
}

static void before_commit(const struct completion *done, int err)
{
	struct batch *batch = done->owner;
	end_run(batch);
	if (batch->searches.count)
		store_call(batch->store, batch->shard, &batch->mget, on_entries, batch);
	else
		free(batch);
}

static struct batch *batch_for(struct store *store, const struct smsc_id *key)
{
	unsigned shard = smsc_id_shard(key);
	const struct group *group = shard_group(store, shard);
	for (size_t i = 0; i < group->before_sealing.count; i++)
		if (group->before_sealing.items[i].fn == before_commit)
			return group->before_sealing.items[i].owner;
	struct batch *batch = xmalloc(sizeof(*batch));
	*batch = (struct batch){ .store = store, .shard = shard };
	store_before_commit(store, shard,
			    (struct completion){ .fn = before_commit, .owner = batch });
	return batch;
}

static struct command *write_key(struct store *store, const struct smsc_id *key, bool adding)
{
	struct batch *batch = batch_for(store, key);
	if (batch->adding != adding || batch->run.count >= RUN_ARGS_MAX)
		end_run(batch);
	batch->adding = adding;
	if (!adding && !batch->run.count)
		command_add_string(&batch->run, "DEL");
	add_key(&batch->run, batch->shard, key);
	return &batch->run;
}

void smsc_id_add(struct store *store, const struct smsc_id *key, unsigned message_shard,
		 uint64_t message_id, int64_t keep_ms)
{
	uint8_t entry[10];
	struct writer w = writer_of(entry, sizeof(entry));
	write_u8(&w, ENTRY_VERSION);
	write_u8(&w, (uint8_t)message_shard);
	write_u64(&w, message_id);

	struct command *run = write_key(store, key, true);
	command_add_int(run, MAX(keep_ms, 1));
	command_add(run, writer_bytes(&w));
}

void smsc_id_remove(struct store *store, const struct smsc_id *key)
{
	write_key(store, key, false);
}

void smsc_id_find(struct store *store, const struct smsc_id *key, smsc_id_fn *fn, void *arg)
{
	struct batch *batch = batch_for(store, key);
	if (!batch->mget.count)
		command_add_string(&batch->mget, "MGET");
	add_key(&batch->mget, batch->shard, key);
	VECTOR_ADD(&batch->searches, (struct search){ fn, arg });
}
