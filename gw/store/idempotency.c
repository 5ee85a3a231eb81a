/* Idempotency keys. */
#include "gw/store/idempotency.h"

#include <openssl/sha.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "gw/store/command.h"

enum {
	RECORD_VERSION = 1,
	BUCKETS = 1024
};

/* Reads overtake writes, so a key stays claimed until Redis has the last word on it. */
struct idempotency_claim {
	LIST_ENTRY(idempotency_claim) entry;
	struct store *store;
	unsigned shard;
	struct buf name; /* "SCOPE:KEY" */
	uint8_t print[SHA256_DIGEST_LENGTH];
	bool recorded;
	idempotency_fn *fn;
	void *arg;
};

struct idempotency {
	struct store *store;
	LIST_HEAD(claims, idempotency_claim) buckets[BUCKETS];
};

static void claim_free(struct idempotency_claim *claim)
{
	LIST_REMOVE(claim, entry);
	buf_free(&claim->name);
	free(claim);
}

struct idempotency *idempotency_new(struct store *store)
{
	struct idempotency *keys = xcalloc(1, sizeof(*keys));
	keys->store = store;
	return keys;
}

void idempotency_free(struct idempotency *keys)
{
	for (size_t i = 0; keys && i < BUCKETS; i++) {
		for (struct idempotency_claim *claim = LIST_FIRST(&keys->buckets[i]), *next; claim;
		     claim = next) {
			next = LIST_NEXT(claim, entry);
			claim_free(claim);
		}
	}
	free(keys);
}

static struct command command_on(const struct idempotency_claim *claim, const char *verb)
{
	struct command command = { 0 };
	command_add_string(&command, verb);
	command_add_key(&command, claim->shard, "once:", buf_bytes(&claim->name));
	return command;
}

static enum idempotency_verdict judge(const struct idempotency_claim *claim,
				      const redisReply *reply, struct bytes *answer)
{
	if (reply && reply->type == REDIS_REPLY_NIL)
		return IDEMPOTENCY_FRESH;
	if (!reply || reply->type != REDIS_REPLY_STRING)
		return IDEMPOTENCY_UNAVAILABLE;
	struct reader r = reader_of(reply_bytes(reply));
	if (read_u8(&r) > RECORD_VERSION)
		return IDEMPOTENCY_TOO_NEW;
	struct bytes print = read_bytes(&r, sizeof(claim->print));
	if (!bytes_equal(print, bytes_of(claim->print, sizeof(claim->print))))
		return IDEMPOTENCY_DIFFERENT;
	*answer = read_bytes(&r, r.left);
	return IDEMPOTENCY_REPEAT;
}

static void on_read(void *arg, const redisReply *reply)
{
	struct idempotency_claim *claim = arg;
	struct bytes answer = { 0 };
	enum idempotency_verdict verdict = judge(claim, reply, &answer);
	if (verdict == IDEMPOTENCY_FRESH) {
		claim->fn(claim->arg, verdict, claim, answer);
		return;
	}
	claim->fn(claim->arg, verdict, NULL, answer);
	claim_free(claim);
}

static bool is_claimed(const struct claims *bucket, struct bytes name)
{
	const struct idempotency_claim *claim;
	LIST_FOREACH(claim, bucket, entry)
		if (bytes_equal(buf_bytes(&claim->name), name))
			return true;
	return false;
}

void idempotency_begin(struct idempotency *keys, const struct idempotency_request *request,
		       idempotency_fn *fn, void *arg)
{
	struct buf name = { 0 };
	buf_printf(&name, "%s:", request->scope);
	buf_add(&name, request->key);
	struct claims *bucket = &keys->buckets[bytes_hash(buf_bytes(&name)) % BUCKETS];
	if (is_claimed(bucket, buf_bytes(&name))) {
		bool up = store_state(keys->store) == STORE_UP;
		buf_free(&name);
		fn(arg, up ? IDEMPOTENCY_IN_PROGRESS : IDEMPOTENCY_UNAVAILABLE, NULL,
		   bytes_of(NULL, 0));
		return;
	}

	struct idempotency_claim *claim = xmalloc(sizeof(*claim));
	*claim = (struct idempotency_claim){
		.store = keys->store,
		.shard = request->shard,
		.name = name,
		.fn = fn,
		.arg = arg,
	};
	SHA256(request->print.ptr, request->print.len, claim->print);
	LIST_INSERT_HEAD(bucket, claim, entry);
	struct command get = command_on(claim, "GET");
	store_call(keys->store, claim->shard, &get, on_read, claim);
}

void idempotency_record(struct idempotency_claim *claim, struct bytes answer)
{
	if (!claim)
		return;
	struct buf record = { 0 };
	buf_add_u8(&record, RECORD_VERSION);
	buf_add(&record, bytes_of(claim->print, sizeof(claim->print)));
	buf_add(&record, answer);
	struct command set = command_on(claim, "SET");
	command_add(&set, buf_bytes(&record));
	command_add_string(&set, "EX");
	command_add_int(&set, (int64_t)IDEMPOTENCY_HOURS * 3600);
	store_write(claim->store, claim->shard, &set);
	buf_free(&record);
	claim->recorded = true;
}

static void on_undone(const struct completion *done, int err)
{
	claim_free(done->owner);
}

void idempotency_end(struct idempotency_claim *claim, bool kept)
{
	if (!claim)
		return;
	if (kept || !claim->recorded) {
		claim_free(claim);
		return;
	}
	struct command del = command_on(claim, "DEL");
	store_write(claim->store, claim->shard, &del);
	store_after(claim->store, claim->shard,
		    (struct completion){ .fn = on_undone, .owner = claim });
}
