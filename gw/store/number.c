/*
 * The number index. A key for each number would cost Redis more than the message does, so entries
 * (the number's hash and an id) are appended to a few strings an hour, and a search reads those.
 */
#include "gw/store/number.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "gw/store/internal.h"

enum {
	HOUR_MS = 3600000,
	ENTRY_BYTES = 12,
	SORTED_MIN = 96, /* fewer entries in a commit are not worth a command for each bucket */
};

struct search {
	struct store *store;
	uint32_t hash;
	uint64_t before;
	size_t limit;
	int64_t oldest_hour;
	unsigned open_shards;
	int err;
	store_number_fn *fn;
	void *arg;
	VECTOR(uint64_t) ids;
	struct shard_search {
		struct search *search;
		size_t found;
	} shards[STORE_SHARDS];
};

/* As in commit.lua. */
static unsigned bucket_of(uint32_t hash)
{
	return (hash >> 8) % NUMBER_BUCKETS;
}

void store_number_add(struct store *store, unsigned shard, const char *digits, uint64_t id)
{
	uint32_t hash = bytes_hash(bytes_of_string(digits));
	uint8_t entry[ENTRY_BYTES];
	struct writer w = writer_of(entry, sizeof(entry));
	write_u32(&w, hash);
	write_u64(&w, id);
	buf_add(&shard_group(store, shard)->numbers[bucket_of(hash)], writer_bytes(&w));
}

static void add_unsorted(struct command *args, const struct group *group)
{
	struct buf entries = { 0 };
	buf_reserve(&entries, (size_t)SORTED_MIN * ENTRY_BYTES);
	for (unsigned bucket = 0; bucket < NUMBER_BUCKETS; bucket++)
		buf_add(&entries, buf_bytes(&group->numbers[bucket]));
	command_add_string(args, "new");
	command_add(args, buf_bytes(&entries));
	buf_free(&entries);
}

static void add_sorted(struct command *args, const struct group *group)
{
	for (unsigned bucket = 0; bucket < NUMBER_BUCKETS; bucket++) {
		if (!group->numbers[bucket].len)
			continue;
		command_add_int(args, bucket);
		command_add(args, buf_bytes(&group->numbers[bucket]));
	}
}

void numbers_write(const struct store *store, struct group *group)
{
	size_t count = 0;
	for (unsigned bucket = 0; bucket < NUMBER_BUCKETS; bucket++)
		count += group->numbers[bucket].len / ENTRY_BYTES;
	if (!count)
		return;
	struct command args = { 0 };
	command_add_int(&args, clock_wall_ms() / HOUR_MS);
	command_add_int(&args, (store->config->store.trace_hours + INT64_C(1)) * 3600);
	if (count < SORTED_MIN)
		add_unsorted(&args, group);
	else
		add_sorted(&args, group);
	group_add_operation(&group->writes, "n", &args);
}

static void keep_highest(struct search *search)
{
	if (search->ids.count)
		qsort(search->ids.items, search->ids.count, sizeof(uint64_t), ids_compare);
	if (search->ids.count <= search->limit)
		return;
	memmove(search->ids.items, search->ids.items + search->ids.count - search->limit,
		search->limit * sizeof(uint64_t));
	search->ids.count = search->limit;
}

static void finish(struct search *search)
{
	uint64_t *ids = search->ids.items;
	size_t count = search->err ? 0 : search->ids.count;
	for (size_t i = 0; i < count / 2; i++) {
		uint64_t low = ids[i];
		ids[i] = ids[count - 1 - i];
		ids[count - 1 - i] = low;
	}
	search->fn(search->arg, ids, count, search->err);
	free(ids);
	free(search);
}

static void search_from(struct shard_search *shard, int64_t hour);

static void on_hours(void *arg, const redisReply *reply)
{
	struct shard_search *shard = arg;
	struct search *search = shard->search;
	if (reply) {
		for (struct reader r = reader_of(reply_bytes(reply->element[0])); r.left;) {
			uint64_t id = read_u64(&r);
			if (search->before && id >= search->before)
				continue;
			VECTOR_ADD(&search->ids, id);
			shard->found++;
		}
		keep_highest(search);
		int64_t hour = reply_int(reply->element[1]);
		if (shard->found < search->limit && hour >= search->oldest_hour) {
			search_from(shard, hour);
			return;
		}
	} else {
		search->err = -EIO;
	}
	if (!--search->open_shards)
		finish(search);
}

static void search_from(struct shard_search *shard, int64_t hour)
{
	struct search *search = shard->search;
	unsigned index = (unsigned)(shard - search->shards);
	char bucket[16];
	snprintf(bucket, sizeof(bucket), "%u:", bucket_of(search->hash));
	uint8_t hash[sizeof(search->hash)];
	struct writer w = writer_of(hash, sizeof(hash));
	write_u32(&w, search->hash);

	struct command command = { 0 };
	script_run(&command, SCRIPT_NUMBERS);
	command_add_key(&command, index, "numbers:", bytes_of_string(bucket));
	command_add(&command, writer_bytes(&w));
	command_add_int(&command, hour);
	command_add_int(&command, search->oldest_hour);
	store_read(search->store, index, &command, on_hours, shard);
}

void store_number_find(struct store *store, const char *digits, uint64_t before, size_t limit,
		       store_number_fn *fn, void *arg)
{
	int64_t hour = clock_wall_ms() / HOUR_MS;
	struct search *search = xmalloc(sizeof(*search));
	*search = (struct search){
		.store = store,
		.hash = bytes_hash(bytes_of_string(digits)),
		.before = before,
		.limit = limit,
		.oldest_hour = hour - store->config->store.trace_hours,
		.open_shards = STORE_SHARDS,
		.fn = fn,
		.arg = arg,
	};
	for (unsigned i = 0; i < STORE_SHARDS; i++) {
		search->shards[i].search = search;
		search_from(&search->shards[i], hour);
	}
}
