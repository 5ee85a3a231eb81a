/* Each shard's log of CDRs. Its records are numbered from 1, without gaps, in commit order. */
#pragma once

#include "billing/cdr.h"
#include "gw/store/store.h"

enum {
	CDR_CHUNK_MAX = 5000 /* records in one reply, which bounds the work of one loop turn */
};

/* A place in all the logs: how many records of each lie before it. */
struct cdr_cursor {
	uint64_t passed[STORE_SHARDS];
};

void cdr_cursor_encode(struct buf *out, const struct cdr_cursor *cursor);
void cdr_cursor_decode(struct cdr_cursor *cursor, struct reader *r);

/* The opaque text that users see. */
void cdr_cursor_format(struct buf *out, const struct cdr_cursor *cursor);
bool cdr_cursor_parse(struct cdr_cursor *cursor, const char *text);

/* Adds a record, and its share of the running totals, to the shard's next commit. */
void store_cdr_add(struct store *store, unsigned shard, const struct cdr *cdr);

struct cdr_chunk {
	uint64_t total;		   /* the number of the log's last record */
	uint64_t dropped;	   /* the records up to this number are only in files */
	int64_t complete_since_ms; /* all of those ended before this */
	struct bytes records;	   /* for cdr_decode(), which accepts them */
	size_t count;
	int64_t latest_ms; /* when the latest of them ended */
};

/* chunk is valid in the call. err is -EIO if Redis is away, -EBADMSG at a gap, or cdr_decode()'s.
 */
typedef void store_cdr_fn(void *arg, const struct cdr_chunk *chunk, int err);

/* Reads up to `limit` records, which may be 0, after number `after` or after those dropped. */
void store_cdr_read(struct store *store, unsigned shard, uint64_t after, size_t limit,
		    store_cdr_fn *fn, void *arg);

/* Drops the records up to that number, in the shard's next commit. Safe to repeat. */
void store_cdr_drop(struct store *store, unsigned shard, uint64_t last, int64_t complete_since_ms);
