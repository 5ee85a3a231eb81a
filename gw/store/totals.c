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
	struct command command = { 0 };
	command_add_string(&command, verb);
	command_add_key(&command, shard, KEY, bytes_of_string(day));
	return command;
}

static void write_row(struct store *store, unsigned shard, const struct row *row, bool renew)
{
	char day[sizeof("20261221")];
	struct buf field = { 0 };
	name_day(day, row->key.hour_ms);
	for (enum measure measure = 0; measure < MEASURES; measure++) {
		if (!row->sums[measure])
			continue;
		struct command command = day_command("HINCRBY", shard, day);
		field.len = 0;
		total_field_encode(&field, &row->key, measure);
		command_add(&command, buf_bytes(&field));
		command_add_int(&command, row->sums[measure]);
		store_write(store, shard, &command);
	}
	buf_free(&field);
	if (!renew)
		return;
	/* A day more than is shown, since the day's last record may have come at its start. */
	struct command command = day_command("EXPIRE", shard, day);
	command_add_int(&command, (store->config->billing.totals_days + 2) * INT64_C(86400));
	store_write(store, shard, &command);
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
	for (size_t i = 0; i < rows.count; i++)
		write_row(store, shard, &rows.items[i],
			  !i || rows.items[i].key.hour_ms != rows.items[i - 1].key.hour_ms);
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
