/* The CDR log: a stream whose entries hold many records each, under the number of their last. */
#include "gw/store/cdr.h"

#include <errno.h>
#include <stdlib.h>

#include "base/log.h"
#include "gw/store/internal.h"

enum {
	ENTRY_RECORDS_MAX = 256,
	READ_RECORDS_MAX = 2000,
};

struct reading {
	uint64_t after;
	size_t limit;
	store_cdr_fn *fn;
	void *arg;
};

void cdrs_write(struct group *group)
{
	if (!group->cdr_count)
		return;
	struct command args = { 0 };
	command_add_int(&args, (int64_t)group->cdr_count);
	command_add(&args, buf_bytes(&group->cdrs));
	group_add_operation(&group->writes, "r", &args);
	group->cdrs.len = 0;
	group->cdr_count = 0;
}

void store_cdr_add(struct store *store, unsigned shard, const struct cdr *cdr)
{
	struct group *group = shard_group(store, shard);
	cdr_encode(&group->cdrs, cdr);
	if (++group->cdr_count == ENTRY_RECORDS_MAX)
		cdrs_write(group);
}

static int decode_entries(const struct reading *reading, const redisReply *reply,
			  struct cdr *records, size_t *count)
{
	for (size_t i = 0; i + 2 < reply->elements; i += 3) {
		uint64_t last = (uint64_t)reply_int(reply->element[i]);
		uint64_t number = last - (uint64_t)reply_int(reply->element[i + 1]) + 1;
		struct reader r = reader_of(reply_bytes(reply->element[i + 2]));
		for (; number <= last && *count < reading->limit; number++) {
			struct why why;
			int err = cdr_decode(&records[*count], &r, &why);
			if (err) {
				log_error("store: cannot read a CDR: %s", why.text);
				return err;
			}
			*count += number > reading->after;
		}
	}
	return 0;
}

static void on_entries(void *arg, const redisReply *reply)
{
	struct reading *reading = arg;
	struct cdr *records =
		xcalloc(reply && reply->elements ? reading->limit : 0, sizeof(*records));
	size_t count = 0;
	int err = reply ? decode_entries(reading, reply, records, &count) : -EIO;
	reading->fn(reading->arg, records, err ? 0 : count, err);
	free(records);
	free(reading);
}

void store_cdr_read(struct store *store, unsigned shard, uint64_t after, size_t limit,
		    store_cdr_fn *fn, void *arg)
{
	struct reading *reading = xmalloc(sizeof(*reading));
	*reading = (struct reading){ MIN(after, INT64_MAX), MIN(limit, READ_RECORDS_MAX), fn, arg };
	struct command command = { 0 };
	script_run(&command, SCRIPT_CDRS);
	command_add_key(&command, shard, "cdrs", bytes_of(NULL, 0));
	command_add_int(&command, (int64_t)reading->after);
	command_add_int(&command, (int64_t)reading->limit);
	store_call(store, shard, &command, on_entries, reading);
}
