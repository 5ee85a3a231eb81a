/* The CDR log: a stream whose entries hold many records each, under the number of their last. */
#include "gw/store/cdr.h"

#include <errno.h>
#include <stdlib.h>

#include "base/hex.h"
#include "base/log.h"
#include "gw/store/compressed.h"
#include "gw/store/internal.h"
#include "gw/store/pack.h"
#include "gw/store/totals.h"

enum {
	ENTRY_RECORDS_MAX = 256,
	CURSOR_VERSION = 1,
	REPLY_HEAD = 3,
	COMPRESSED_MARK = 0xFF, /* leads an entry where the version of its first record would */
};

struct reading {
	uint64_t after;
	size_t limit;
	struct buf plain; /* of the entry that is being read */
	store_cdr_fn *fn;
	void *arg;
};

void cdr_cursor_encode(struct buf *out, const struct cdr_cursor *cursor)
{
	buf_add_u8(out, CURSOR_VERSION);
	for (size_t i = 0; i < STORE_SHARDS; i++)
		buf_add_varint(out, cursor->passed[i]);
}

void cdr_cursor_decode(struct cdr_cursor *cursor, struct reader *r)
{
	r->failed |= read_u8(r) != CURSOR_VERSION;
	for (size_t i = 0; i < STORE_SHARDS; i++) {
		cursor->passed[i] = read_varint(r);
		r->failed |= cursor->passed[i] > INT64_MAX / 2;
	}
}

void cdr_cursor_format(struct buf *out, const struct cdr_cursor *cursor)
{
	struct buf raw = { 0 };
	cdr_cursor_encode(&raw, cursor);
	hex_encode(out, buf_bytes(&raw));
	buf_free(&raw);
}

bool cdr_cursor_parse(struct cdr_cursor *cursor, const char *text)
{
	struct buf raw = { 0 };
	bool is_hex = !hex_decode(&raw, bytes_of_string(text), NULL);
	struct reader r = reader_of(buf_bytes(&raw));
	cdr_cursor_decode(cursor, &r);
	buf_free(&raw);
	return is_hex && !r.failed && !r.left;
}

static void add_records(struct command *args, const struct shard *shard, const struct group *group)
{
	struct bytes records = buf_bytes(&group->cdrs);
	if (!shard->packs || group->cdr_count < PACK_MIN || records.len > COMPRESSED_MAX) {
		command_add(args, records);
		return;
	}
	struct buf compressed = { 0 };
	buf_add_u8(&compressed, COMPRESSED_MARK);
	compressed_encode(&compressed, records);
	command_add(args, buf_bytes(&compressed));
	buf_free(&compressed);
}

static void write_entry(struct store *store, unsigned shard)
{
	struct group *group = shard_group(store, shard);
	if (!group->cdr_count)
		return;
	store_totals_add(store, shard, buf_bytes(&group->cdrs));
	struct command args = { 0 };
	command_add_int(&args, (int64_t)group->cdr_count);
	add_records(&args, &store->shards[shard], group);
	group_add_operation(&group->writes, "r", &args);
	group->cdrs.len = 0;
	group->cdr_count = 0;
}

static void before_commit(const struct completion *done, int err)
{
	write_entry(done->owner, (unsigned)done->tag[0]);
}

void store_cdr_add(struct store *store, unsigned shard, const struct cdr *cdr)
{
	struct group *group = shard_group(store, shard);
	if (!group->cdr_count)
		store_before_commit(store, shard,
				    (struct completion){ before_commit, store, { shard } });
	cdr_encode(&group->cdrs, cdr);
	if (++group->cdr_count == ENTRY_RECORDS_MAX)
		write_entry(store, shard);
}

/* A damaged one is left empty, so that its first record cannot be read. */
static struct reader open_entry(struct reading *reading, struct bytes entry)
{
	if (!entry.len || entry.ptr[0] != COMPRESSED_MARK)
		return reader_of(entry);
	compressed_decode(&reading->plain, bytes_of(entry.ptr + 1, entry.len - 1));
	return reader_of(buf_bytes(&reading->plain));
}

static int take_entries(struct cdr_chunk *chunk, struct buf *records, struct reading *reading,
			const redisReply *reply)
{
	uint64_t after = MAX(reading->after, chunk->dropped);
	for (size_t i = REPLY_HEAD; i + 2 < reply->elements; i += 3) {
		uint64_t last = (uint64_t)reply_int(reply->element[i]);
		uint64_t number = last - (uint64_t)reply_int(reply->element[i + 1]) + 1;
		if (number > after + chunk->count + 1 && chunk->count < reading->limit) {
			log_error("store: CDRs are missing from the middle of a log");
			return -EBADMSG;
		}
		struct reader r = open_entry(reading, reply_bytes(reply->element[i + 2]));
		for (; number <= last && chunk->count < reading->limit; number++) {
			const uint8_t *start = r.ptr;
			struct cdr cdr;
			struct why why;
			int err = cdr_decode(&cdr, &r, &why);
			if (err) {
				log_error("store: cannot read a CDR: %s", why.text);
				return err;
			}
			if (number <= after)
				continue;
			buf_add(records, bytes_of(start, (size_t)(r.ptr - start)));
			chunk->count++;
			chunk->latest_ms = MAX(chunk->latest_ms, cdr.finished_ms);
		}
	}
	chunk->records = buf_bytes(records);
	return 0;
}

static void on_entries(void *arg, const redisReply *reply)
{
	struct reading *reading = arg;
	struct cdr_chunk chunk = { 0 };
	struct buf records = { 0 };
	int err = -EIO;
	if (reply && reply->elements >= REPLY_HEAD) {
		chunk.total = (uint64_t)reply_int(reply->element[0]);
		chunk.dropped = (uint64_t)reply_int(reply->element[1]);
		chunk.complete_since_ms = reply_int(reply->element[2]);
		err = take_entries(&chunk, &records, reading, reply);
	}
	reading->fn(reading->arg, &chunk, err);
	buf_free(&records);
	buf_free(&reading->plain);
	free(reading);
}

void store_cdr_read(struct store *store, unsigned shard, uint64_t after, size_t limit,
		    store_cdr_fn *fn, void *arg)
{
	struct reading *reading = xmalloc(sizeof(*reading));
	*reading = (struct reading){ MIN(after, INT64_MAX), MIN(limit, CDR_CHUNK_MAX), .fn = fn,
				     .arg = arg };
	struct command command = { 0 };
	script_run(&command, SCRIPT_CDRS);
	command_add_key(&command, shard, "cdrs", bytes_of(NULL, 0));
	command_add_int(&command, (int64_t)reading->after);
	command_add_int(&command, (int64_t)reading->limit);
	command_add_key(&command, shard, "meta", bytes_of(NULL, 0));
	store_read(store, shard, &command, on_entries, reading);
}

void store_cdr_drop(struct store *store, unsigned shard, uint64_t last, int64_t complete_since_ms)
{
	struct command mark = { 0 }, trim = { 0 };
	command_add_string(&mark, "HSET");
	command_add_key(&mark, shard, "meta", bytes_of(NULL, 0));
	command_add_string(&mark, "cdrs_dropped");
	command_add_int(&mark, (int64_t)last);
	command_add_string(&mark, "cdrs_since");
	command_add_int(&mark, complete_since_ms);
	store_write(store, shard, &mark);

	command_add_string(&trim, "XTRIM");
	command_add_key(&trim, shard, "cdrs", bytes_of(NULL, 0));
	command_add_string(&trim, "MINID");
	command_add_int(&trim, (int64_t)last + 1);
	store_write(store, shard, &trim);
}
