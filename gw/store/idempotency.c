/* Idempotency keys. */
#include "gw/store/idempotency.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "base/alloc.h"
#include "base/digest.h"
#include "gw/store/command.h"

enum {
	RECORD_VERSION = 1,
	BUCKETS = 1024
};

#define RECORD "once:"
#define LOCK "once-lock:"
#define KEEP_MS (IDEMPOTENCY_HOURS * INT64_C(3600000))

/* GET that locks a free key. KEYS: the record, the lock. ARGV: the node. 0 if another has it. */
static const char lock_script[] =
	"#!lua flags=allow-oom\n"
	"local record, holder = unpack(redis.call('MGET', unpack(KEYS)))\n"
	"if record then return record end\n"
	"if holder and holder ~= ARGV[1] then return 0 end\n"
	"redis.call('SET', KEYS[2], ARGV[1], 'PX', 15000)\n";

/* Reads overtake writes, so a key stays claimed until Redis has the last word on it. */
struct idempotency_claim {
	LIST_ENTRY(idempotency_claim) entry;
	struct store *store;
	unsigned shard;
	struct buf name; /* "SCOPE:KEY" */
	uint8_t print[DIGEST_SHA256_SIZE];
	struct buf record; /* once there is an answer */
	struct unique unique;
	bool locked;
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
	buf_free(&claim->record);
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
	return command_on_key(verb, claim->shard, RECORD, buf_bytes(&claim->name));
}

static enum idempotency_verdict judge(const struct idempotency_claim *claim,
				      const redisReply *reply, struct bytes *answer)
{
	if (reply && reply->type == REDIS_REPLY_NIL)
		return IDEMPOTENCY_FRESH;
	if (reply && reply->type == REDIS_REPLY_INTEGER)
		return IDEMPOTENCY_IN_PROGRESS;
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

void idempotency_look_again(struct idempotency_claim *claim)
{
	claim->record.len = 0;
	struct command get = command_on(claim, "GET");
	store_call(claim->store, claim->shard, &get, on_read, claim);
}

static void look_and_lock(struct idempotency_claim *claim, const char *node)
{
	struct command command = command_of_script(lock_script, 2);
	command_add_key(&command, claim->shard, RECORD, buf_bytes(&claim->name));
	command_add_key(&command, claim->shard, LOCK, buf_bytes(&claim->name));
	command_add_string(&command, node);
	claim->locked = true;
	store_call(claim->store, claim->shard, &command, on_read, claim);
}

void idempotency_begin(struct idempotency *keys, const struct idempotency_request *request,
		       idempotency_fn *fn, void *arg)
{
	struct buf name = { 0 };
	buf_printf(&name, "%s:", request->scope);
	buf_add(&name, request->key);
	struct claims *bucket = &keys->buckets[bytes_hash(buf_bytes(&name)) % BUCKETS];
	if (is_claimed(bucket, buf_bytes(&name))) {
		bool up = store_shard_state(keys->store, request->shard) == STORE_UP;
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
	digest_sha256(claim->print, request->print);
	LIST_INSERT_HEAD(bucket, claim, entry);
	if (request->locker)
		look_and_lock(claim, request->locker);
	else
		idempotency_look_again(claim);
}

static struct bytes make_record(struct idempotency_claim *claim, struct bytes answer)
{
	buf_add_u8(&claim->record, RECORD_VERSION);
	buf_add(&claim->record, bytes_of(claim->print, sizeof(claim->print)));
	buf_add(&claim->record, answer);
	return buf_bytes(&claim->record);
}

const struct unique *idempotency_unique(struct idempotency_claim *claim, struct bytes answer)
{
	if (!claim)
		return NULL;
	claim->unique = (struct unique){ RECORD, buf_bytes(&claim->name),
					 make_record(claim, answer), KEEP_MS };
	return &claim->unique;
}

void idempotency_record(struct idempotency_claim *claim, struct bytes answer)
{
	if (!claim)
		return;
	struct command set = command_on(claim, "PSETEX");
	command_add_int(&set, KEEP_MS);
	command_add(&set, make_record(claim, answer));
	store_write(claim->store, claim->shard, &set);
}

static void unlock(const struct idempotency_claim *claim, bool undo)
{
	struct command del = command_on_key("DEL", claim->shard, LOCK, buf_bytes(&claim->name));
	if (undo)
		command_add_key(&del, claim->shard, RECORD, buf_bytes(&claim->name));
	store_write(claim->store, claim->shard, &del);
}

static void on_undone(const struct completion *done, int err)
{
	claim_free(done->owner);
}

/* A lock whose key has its answer stops nobody, and ends by itself. */
void idempotency_end(struct idempotency_claim *claim, bool kept)
{
	if (!claim)
		return;
	if (!kept && claim->locked)
		unlock(claim, claim->record.len);
	if (kept || !claim->record.len)
		claim_free(claim);
	else
		store_after(claim->store, claim->shard,
			    (struct completion){ .fn = on_undone, .owner = claim });
}
