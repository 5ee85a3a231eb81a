/* Running totals. */
#include "gw/store/totals.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/civil.h"
#include "gw/store/internal.h"

#define KEY "totals:"
#define SCAN_FIELDS 1000

struct row {
	struct total_key key;
	int64_t sums[MEASURES];
};

static void name_day(char day[sizeof("20261221")], int64_t ms)
{
	struct civil date = civil_local(ms);
	snprintf(day, sizeof("20261221"), "%04d%02d%02d", date.year, date.month, date.day);
}

static struct command day_command(const char *verb, unsigned shard, const char *day)
{
	return command_on_key(verb, shard, KEY, bytes_of_string(day));
}

/* Writes the rows that share the first one's hour, and returns how many they are. */
static size_t write_hour(struct store *store, unsigned shard, const struct row *rows, size_t count)
{
	char day[sizeof("20261221")];
	name_day(day, rows->key.hour_ms);
	struct command args = { 0 };
	command_add_key(&args, shard, KEY, bytes_of_string(day));
	/* A day more than is shown, since the day's last record may have come at its start. */
	command_add_int(&args, (store->config->billing.totals_days + 2) * INT64_C(86400));
	struct buf field = { 0 };
	size_t i = 0;
	for (; i < count && rows[i].key.hour_ms == rows->key.hour_ms; i++) {
		for (enum measure measure = 0; measure < MEASURES; measure++) {
			if (!rows[i].sums[measure])
				continue;
			field.len = 0;
			total_field_encode(&field, &rows[i].key, measure);
			command_add(&args, buf_bytes(&field));
			command_add_int(&args, rows[i].sums[measure]);
		}
	}
	buf_free(&field);
	group_add_operation(&shard_group(store, shard)->writes, "h", &args);
	return i;
}

void store_totals_add(struct store *store, unsigned shard, struct bytes records)
{
	VECTOR(struct row) rows = { 0 };
	struct cdr cdr;
	for (struct reader r = reader_of(records); r.left && !cdr_decode(&cdr, &r, NULL);) {
		struct total_key key;
		total_key_of(&key, &cdr);
		size_t i = 0;
		while (i < rows.count && !total_key_equal(&rows.items[i].key, &key))
			i++;
		if (i == rows.count)
			VECTOR_ADD(&rows, (struct row){ .key = key });
		rows.items[i].sums[MEASURE_MESSAGES]++;
		rows.items[i].sums[MEASURE_PARTS] += cdr.parts;
		rows.items[i].sums[MEASURE_AMOUNT] += cdr.amount;
	}
	for (size_t i = 0; i < rows.count;)
		i += write_hour(store, shard, rows.items + i, rows.count - i);
	free(rows.items);
}

static void on_scanned(void *arg, const redisReply *reply);

/* HSCAN repeats a field only after a hash has shrunk, and these never do. */
static void scan_from(struct totals_scan *scan, struct bytes position)
{
	struct totals_reading *reading = scan->reading;
	unsigned shard = (unsigned)(scan - reading->scans);
	struct command command = day_command("HSCAN", shard, reading->day);
	command_add(&command, position);
	command_add_string(&command, "COUNT");
	command_add_int(&command, SCAN_FIELDS);
	reading->open++;
	store_read(reading->store, shard, &command, on_scanned, scan);
}

static int take_fields(struct totals_reading *reading, const redisReply *fields)
{
	for (size_t i = 0; i + 1 < fields->elements; i += 2) {
		struct total_key key;
		enum measure measure;
		if (!total_field_decode(&key, &measure, reply_bytes(fields->element[i])))
			return -EPROTONOSUPPORT;
		reading->take(reading, &key, measure, reply_int(fields->element[i + 1]));
	}
	return 0;
}

static void on_scanned(void *arg, const redisReply *reply)
{
	struct totals_scan *scan = arg;
	struct totals_reading *reading = scan->reading;
	int err = reply && reply->elements == 2 ? take_fields(reading, reply->element[1]) : -EIO;
	if (err)
		reading->err = err;
	else if (!bytes_equal(reply_bytes(reply->element[0]), bytes_of_string("0")))
		scan_from(scan, reply_bytes(reply->element[0]));
	if (!--reading->open)
		reading->done(reading, reading->err);
}

void store_totals_read(struct store *store, int64_t ms, struct totals_reading *reading)
{
	reading->store = store;
	reading->err = 0;
	name_day(reading->day, ms);
	for (unsigned shard = 0; shard < STORE_SHARDS; shard++) {
		reading->scans[shard].reading = reading;
		scan_from(&reading->scans[shard], bytes_of_string("0"));
	}
}
