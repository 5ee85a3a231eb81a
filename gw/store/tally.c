/* Daily counts: a hash for each account and day, summed in memory until the commit. */
#include <stdlib.h>

#include "base/decimal.h"
#include "gw/store/internal.h"

enum {
	ROWS_MAX = 32, /* in a group, where they are searched in turn */
};

struct reading {
	store_tally_fn *fn;
	void *arg;
};

static void add_key(struct command *command, unsigned shard, const char *account, uint32_t day)
{
	char name[sizeof("tally::") + DECIMAL_SIZE], digits[DECIMAL_SIZE];
	stpcpy(stpcpy(stpcpy(name, "tally:"), decimal_format(digits, day)), ":");
	command_add_key(command, shard, name, bytes_of_string(account));
}

/* "N" counts all services, and "N:SERVICE" one. */
static void add_field(struct command *command, enum tally tally, const char *service_id)
{
	char field[DECIMAL_SIZE + 1 + CONFIG_NAME_MAX], digits[DECIMAL_SIZE];
	struct writer w = writer_of(field, sizeof(field));
	write_bytes(&w, bytes_of_string(decimal_format(digits, tally)));
	if (service_id) {
		write_u8(&w, ':');
		write_bytes(&w, bytes_of_string(service_id));
	}
	command_add(command, writer_bytes(&w));
}

void tallies_write(struct group *group, unsigned shard)
{
	for (size_t i = 0; i < group->tallies.count; i++) {
		const struct tally_row *row = &group->tallies.items[i];
		struct command args = { 0 };
		add_key(&args, shard, row->account, row->day);
		command_add_int(&args, TALLY_KEEP_DAYS * INT64_C(86400));
		for (enum tally tally = 0; tally < TALLY_COUNT; tally++) {
			if (!row->counts[tally])
				continue;
			add_field(&args, tally, NULL);
			command_add_int(&args, row->counts[tally]);
			add_field(&args, tally, row->service_id);
			command_add_int(&args, row->counts[tally]);
		}
		group_add_operation(&group->writes, "h", &args);
	}
	group->tallies.count = 0;
}

static struct tally_row *row_of(struct group *group, unsigned shard, const struct tally_key *key)
{
	for (size_t i = group->tallies.count; i-- > 0;) {
		struct tally_row *row = &group->tallies.items[i];
		if (row->day == key->day && !strcmp(row->account, key->account) &&
		    !strcmp(row->service_id, key->service_id))
			return row;
	}
	if (group->tallies.count == ROWS_MAX)
		tallies_write(group, shard);
	struct tally_row row = { .day = key->day };
	bytes_to_string(row.account, sizeof(row.account), bytes_of_string(key->account));
	bytes_to_string(row.service_id, sizeof(row.service_id), bytes_of_string(key->service_id));
	VECTOR_ADD(&group->tallies, row);
	return &group->tallies.items[group->tallies.count - 1];
}

void store_tally_add(struct store *store, unsigned shard, const struct tally_key *key,
		     enum tally tally, int amount)
{
	row_of(shard_group(store, shard), shard, key)->counts[tally] += amount;
}

static void on_counts(void *arg, const redisReply *reply)
{
	struct reading *reading = arg;
	int64_t counts[TALLY_COUNT];
	bool valid = reply && reply->elements == TALLY_COUNT;
	for (size_t i = 0; valid && i < TALLY_COUNT; i++)
		counts[i] = reply_int(reply->element[i]);
	reading->fn(reading->arg, valid ? counts : NULL);
	free(reading);
}

void store_tally_read(struct store *store, const struct tally_key *key, store_tally_fn *fn,
		      void *arg)
{
	unsigned shard = store_shard(bytes_of_string(key->account));
	struct command command = { 0 };
	command_add_string(&command, "HMGET");
	add_key(&command, shard, key->account, key->day);
	for (enum tally tally = 0; tally < TALLY_COUNT; tally++)
		add_field(&command, tally, key->service_id);
	struct reading *reading = xmalloc(sizeof(*reading));
	*reading = (struct reading){ fn, arg };
	store_call(store, shard, &command, on_counts, reading);
}
