/*
 * Opt-outs are the members "NUMBER VERSION TIME SOURCE" of a sorted set whose scores are all 0, so
 * that they are found and paged by number. Daily counts are a hash for each day.
 */
#include "gw/store/screen.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "gw/store/command.h"

enum {
	VERSION = 1,
	DAILY_KEEP_SECONDS = 2 * 86400,
};

#define VERSION_FIELD "v"

struct reading {
	opt_outs_fn *fn;
	void *arg;
};

static unsigned shard_of(const char *account)
{
	return store_shard(bytes_of_string(account));
}

static struct command on_opt_outs(const char *verb, const char *account)
{
	return command_on_key(verb, shard_of(account), "optouts:", bytes_of_string(account));
}

/* A number's member lies between "NUMBER " and "NUMBER!", and a longer number's after both. */
static void add_bound(struct command *command, const char *number, char after)
{
	char bound[OPT_OUT_NUMBER_SIZE + 2];
	snprintf(bound, sizeof(bound), "(%s%c", number, after);
	command_add_string(command, bound);
}

static struct command on_number(const char *verb, const char *account, const char *number)
{
	struct command command = on_opt_outs(verb, account);
	add_bound(&command, number, ' ');
	add_bound(&command, number, '!');
	return command;
}

void store_opt_out_remove(struct store *store, const char *account, const char *number)
{
	struct command command = on_number("ZREMRANGEBYLEX", account, number);
	store_write(store, shard_of(account), &command);
}

void store_opt_out_add(struct store *store, const char *account, const struct opt_out *opt_out)
{
	store_opt_out_remove(store, account, opt_out->number);
	char member[OPT_OUT_NUMBER_SIZE + OPT_OUT_SOURCE_SIZE + 32];
	snprintf(member, sizeof(member), "%s %d %" PRId64 " %s", opt_out->number, VERSION,
		 opt_out->time_ms, opt_out->source);
	struct command command = on_opt_outs("ZADD", account);
	command_add_int(&command, 0);
	command_add_string(&command, member);
	store_write(store, shard_of(account), &command);
}

static int parse_member(struct opt_out *out, const char *member)
{
	size_t digits = strcspn(member, " ");
	bytes_to_string(out->number, sizeof(out->number), bytes_of(member, digits));
	char *rest;
	if (strtol(member + digits, &rest, 10) > VERSION)
		return -EPROTONOSUPPORT;
	out->time_ms = strtoll(rest, &rest, 10);
	bytes_to_string(out->source, sizeof(out->source),
			bytes_of_string(rest + strspn(rest, " ")));
	return 0;
}

static void on_members(void *arg, const redisReply *reply)
{
	struct reading *reading = arg;
	int err = reply && reply->type == REDIS_REPLY_ARRAY ? 0 : -EIO;
	size_t count = err ? 0 : reply->elements;
	struct opt_out *opt_outs = xcalloc(count + 1, sizeof(*opt_outs));
	for (size_t i = 0; !err && i < count; i++)
		err = parse_member(&opt_outs[i], reply->element[i]->str);
	reading->fn(reading->arg, opt_outs, err ? 0 : count, err);
	free(opt_outs);
	free(reading);
}

static void read_members(struct store *store, const char *account, struct command *command,
			 struct reading reading)
{
	store_call(store, shard_of(account), command, on_members,
		   xmemdup(&reading, sizeof(reading)));
}

void store_opt_outs_read(struct store *store, const char *account, const char *after, size_t limit,
			 opt_outs_fn *fn, void *arg)
{
	struct command command = on_opt_outs("ZRANGEBYLEX", account);
	add_bound(&command, after, '!');
	command_add_string(&command, "+");
	command_add_string(&command, "LIMIT");
	command_add_int(&command, 0);
	command_add_int(&command, (int64_t)limit);
	read_members(store, account, &command, (struct reading){ fn, arg });
}

void store_opt_out_read(struct store *store, const char *account, const char *number,
			opt_outs_fn *fn, void *arg)
{
	struct command command = on_number("ZRANGEBYLEX", account, number);
	read_members(store, account, &command, (struct reading){ fn, arg });
}

static struct command on_day(const char *verb, const struct daily_key *key)
{
	char name[sizeof("daily:4294967295:")];
	snprintf(name, sizeof(name), "daily:%u:", key->day);
	return command_on_key(verb, shard_of(key->account), name, bytes_of_string(key->account));
}

void store_daily_add(struct store *store, const struct daily_key *key, const char *number,
		     int64_t amount)
{
	struct command command = on_day("HINCRBY", key);
	command_add_string(&command, number);
	command_add_int(&command, amount);
	store_write(store, shard_of(key->account), &command);
}

void store_daily_keep(struct store *store, const struct daily_key *key)
{
	struct command command = on_day("HSETNX", key);
	command_add_string(&command, VERSION_FIELD);
	command_add_int(&command, VERSION);
	store_write(store, shard_of(key->account), &command);
	command = on_day("EXPIRE", key);
	command_add_int(&command, DAILY_KEEP_SECONDS);
	store_write(store, shard_of(key->account), &command);
}

static int take_counts(const struct daily_reader *reader, const redisReply *fields)
{
	for (size_t i = 0; i + 1 < fields->elements; i += 2) {
		const char *field = fields->element[i]->str;
		int64_t value = reply_int(fields->element[i + 1]);
		if (strcmp(field, VERSION_FIELD) != 0)
			reader->count(reader->arg, field, value);
		else if (value > VERSION)
			return -EPROTONOSUPPORT;
	}
	return 0;
}

static void scan_from(struct daily_reader *reader, const char *cursor);

static void on_counts(void *arg, const redisReply *reply)
{
	struct daily_reader *reader = arg;
	int err = reply && reply->elements == 2 ? take_counts(reader, reply->element[1]) : -EIO;
	if (err || !strcmp(reply->element[0]->str, "0"))
		reader->done(reader->arg, err);
	else if (!reader->go_on(reader->arg))
		reader->done(reader->arg, -ECANCELED);
	else
		scan_from(reader, reply->element[0]->str);
}

static void scan_from(struct daily_reader *reader, const char *cursor)
{
	struct command command = on_day("HSCAN", &reader->key);
	command_add_string(&command, cursor);
	command_add_string(&command, "COUNT");
	command_add_int(&command, SCREEN_PAGE_MAX);
	store_call(reader->store, shard_of(reader->key.account), &command, on_counts, reader);
}

void store_daily_read(struct daily_reader *reader)
{
	scan_from(reader, "0");
}
