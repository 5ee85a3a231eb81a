/*
 * The filer goes round: read the state, count the logs, and take one step (write the planned file,
 * drop an old file's records, or plan a file). It rests when there is no step to take.
 */
#include "gw/billing/filer.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/civil.h"
#include "base/clock.h"
#include "gw/billing/cdr_file.h"
#include "gw/net/offload.h"
#include "gw/net/timer.h"
#include "gw/store/lease.h"

enum {
	RETRY_MS = 3000,
	PAUSE_MS = 10, /* after each chunk: at full speed a large file holds the traffic up */
	MANIFEST_VERSION = 1,
};

struct filer {
	struct gateway *gateway;
	struct lease *lease;
	struct filer_stats stats;
	bool busy;
	int64_t retry_at_ms; /* steady */
	int64_t filed_ms;    /* when a file last took all that there was */

	struct filing filing;
	struct cdr_cursor ends; /* of the logs */
	unsigned waits;
	int err;
	struct counter {
		struct filer *filer;
	} counters[STORE_SHARDS];

	/* While filing.newest is written. */
	struct cdr_cursor at;
	unsigned shard;
	struct cdr_file file;
	struct buf text;
	struct buf manifest; /* set once text is the file's last */
	struct offload *job;
	struct event *pause;
};

static void on_filing(void *arg, const struct filing *filing);
static void read_chunk(struct filer *filer);

static struct store *store_of(const struct filer *filer)
{
	return filer->gateway->core->store;
}

static bool may_work(const struct filer *filer)
{
	const struct core *core = filer->gateway->core;
	return lease_is_held(filer->lease) && core_may_act(core) && !core->draining;
}

static uint64_t distance(const struct cdr_cursor *from, const struct cdr_cursor *to)
{
	uint64_t records = 0;
	for (size_t i = 0; i < STORE_SHARDS; i++)
		records += to->passed[i] - MIN(from->passed[i], to->passed[i]);
	return records;
}

static void rest(struct filer *filer)
{
	cdr_file_close(&filer->file);
	buf_free(&filer->text);
	buf_free(&filer->manifest);
	filer->busy = false;
}

static void fail(struct filer *filer, const char *cause)
{
	struct why failure;
	why_set(&failure, 0, "cannot write CDR files in %s: %s",
		filer->gateway->config->billing.cdr_dir, cause);
	if (strcmp(failure.text, filer->stats.failure.text) != 0)
		log_error("%s; the records stay in Redis", failure.text);
	filer->stats.failure = failure;
	filer->retry_at_ms = clock_steady_ms() + RETRY_MS;
	/* Another node's disk may be well. */
	lease_want(filer->lease, !nodes_have_others(filer->gateway->core->nodes));
	rest(filer);
}

static void write_text(void *arg)
{
	struct filer *filer = arg;
	filer->err = cdr_file_append(&filer->file, buf_bytes(&filer->text));
	if (!filer->err && filer->manifest.len)
		filer->err = cdr_file_finish(&filer->file, buf_string(&filer->manifest));
	if (filer->err)
		cdr_file_close(&filer->file);
}

static void on_paused(evutil_socket_t fd, short what, void *filer)
{
	read_chunk(filer);
}

/* Another whole file's records were waiting when this one was begun. */
static bool is_behind(const struct filer *filer)
{
	return filer->stats.unfiled >= 2 * (uint64_t)filer->gateway->config->billing.file_records;
}

static void on_written(void *arg)
{
	struct filer *filer = arg;
	const struct file_plan *plan = &filer->filing.newest;
	filer->job = NULL;
	filer->text.len = 0;
	if (filer->err) {
		fail(filer, strerror(-filer->err));
	} else if (!filer->manifest.len) {
		timer_start(filer->pause, is_behind(filer) ? 0 : PAUSE_MS);
	} else {
		log_info("wrote %s.csv with %" PRIu64 " CDRs", filer->file.name,
			 distance(&plan->from, &plan->to));
		filer->stats.files++;
		filer->stats.failure.text[0] = '\0';
		cdr_file_close(&filer->file);
		store_filing_advance(store_of(filer), FILING_WRITTEN, plan, on_filing, filer);
	}
}

static void describe(struct buf *out, const struct file_plan *plan)
{
	char time[CIVIL_TEXT_SIZE];
	buf_printf(out, "\"version\":%d,\"sequence\":%" PRIu64 ",\"records\":%" PRIu64,
		   MANIFEST_VERSION, plan->sequence, distance(&plan->from, &plan->to));
	if (plan->earlier_ms)
		buf_printf(out, ",\"complete_since\":\"%s\"",
			   civil_format_local(time, plan->earlier_ms));
	buf_add_string(out, ",\"after\":\"");
	cdr_cursor_format(out, &plan->from);
	buf_add_string(out, "\",\"next\":\"");
	cdr_cursor_format(out, &plan->to);
	buf_add_string(out, "\",");
}

static void on_chunk(void *arg, const struct cdr_chunk *chunk, int err)
{
	struct filer *filer = arg;
	struct file_plan *plan = &filer->filing.newest;
	if (err == -EIO || !may_work(filer) || chunk->dropped > filer->at.passed[filer->shard]) {
		rest(filer);
		return;
	}
	if (err || !chunk->count) {
		fail(filer, "a record in Redis is missing, damaged or from a newer release");
		return;
	}
	struct cdr cdr;
	for (struct reader r = reader_of(chunk->records); r.left && !cdr_decode(&cdr, &r, NULL);)
		cdr_write_csv(&filer->text, &cdr);
	filer->at.passed[filer->shard] += chunk->count;
	plan->ended_ms = MAX(plan->ended_ms, chunk->latest_ms + 1);
	if (!distance(&filer->at, &plan->to))
		describe(&filer->manifest, plan);
	filer->job = offload_start(filer->gateway->base, write_text, on_written, filer);
}

static void read_chunk(struct filer *filer)
{
	const struct cdr_cursor *to = &filer->filing.newest.to;
	while (filer->at.passed[filer->shard] == to->passed[filer->shard])
		filer->shard++;
	uint64_t passed = filer->at.passed[filer->shard];
	store_cdr_read(store_of(filer), filer->shard, passed, to->passed[filer->shard] - passed,
		       on_chunk, filer);
}

static void write_file(struct filer *filer)
{
	const struct config *config = filer->gateway->config;
	const struct file_plan *plan = &filer->filing.newest;
	cdr_file_name(&filer->file, config->billing.cdr_dir, config->node.gateway_code, plan);
	filer->at = plan->from;
	filer->shard = 0;
	filer->manifest.len = 0;
	cdr_write_csv_header(&filer->text);
	read_chunk(filer);
}

static bool is_time_to_drop(const struct filer *filer, int64_t now_ms)
{
	const struct billing_conf *conf = &filer->gateway->config->billing;
	const struct filing *filing = &filer->filing;
	return filing->steps[FILING_DROPPED] < filing->steps[FILING_WRITTEN] &&
	       (now_ms - filing->oldest.planned_ms >= conf->keep_hours * INT64_C(3600000) ||
		distance(&filing->oldest.from, &filer->ends) > (uint64_t)conf->keep_records);
}

static void on_dropped(const struct completion *done, int err)
{
	struct filer *filer = done->owner;
	if (!--filer->waits)
		store_filing_advance(store_of(filer), FILING_DROPPED, &filer->filing.oldest,
				     on_filing, filer);
}

static void drop_oldest(struct filer *filer)
{
	const struct file_plan *plan = &filer->filing.oldest;
	for (unsigned shard = 0; shard < STORE_SHARDS; shard++) {
		if (plan->to.passed[shard] == plan->from.passed[shard])
			continue;
		filer->waits++;
		store_cdr_drop(store_of(filer), shard, plan->to.passed[shard], plan->ended_ms);
		store_after(store_of(filer), shard,
			    (struct completion){ .fn = on_dropped, .owner = filer });
	}
}

/* Files are cut at multiples of file_seconds on the clock, so a restart delays none for long. */
static bool is_time_to_plan(struct filer *filer, int64_t now_ms)
{
	const struct billing_conf *conf = &filer->gateway->config->billing;
	int64_t span_ms = conf->file_seconds * INT64_C(1000);
	if (!filer->stats.unfiled)
		filer->filed_ms = now_ms;
	return filer->stats.unfiled >= (uint64_t)conf->file_records ||
	       now_ms / span_ms != filer->filed_ms / span_ms;
}

static void plan_file(struct filer *filer, int64_t now_ms)
{
	const struct file_plan *last = &filer->filing.newest;
	struct file_plan plan = {
		.sequence = last->sequence + 1,
		.planned_ms = now_ms,
		.from = last->to,
		.to = last->to,
		.earlier_ms = last->ended_ms,
		.ended_ms = last->ended_ms,
	};
	uint64_t room = (uint64_t)filer->gateway->config->billing.file_records;
	if (filer->stats.unfiled <= room)
		filer->filed_ms = now_ms;
	for (size_t i = 0; i < STORE_SHARDS; i++) {
		uint64_t end = MAX(filer->ends.passed[i], plan.from.passed[i]);
		uint64_t taken = MIN(end - plan.from.passed[i], room);
		plan.to.passed[i] += taken;
		room -= taken;
	}
	store_filing_advance(store_of(filer), FILING_PLANNED, &plan, on_filing, filer);
}

static void take_step(struct filer *filer)
{
	const struct filing *filing = &filer->filing;
	int64_t now_ms = clock_wall_ms();
	bool unwritten = filing->steps[FILING_WRITTEN] < filing->steps[FILING_PLANNED];
	bool working = may_work(filer);
	filer->stats.unfiled =
		distance(unwritten ? &filing->newest.from : &filing->newest.to, &filer->ends);
	if (!unwritten)
		filer->stats.failure.text[0] = '\0';
	if (working && is_time_to_drop(filer, now_ms))
		drop_oldest(filer);
	else if (working && unwritten && clock_steady_ms() >= filer->retry_at_ms)
		write_file(filer);
	else if (working && !unwritten && is_time_to_plan(filer, now_ms))
		plan_file(filer, now_ms);
	else
		rest(filer);
}

static void on_counted(void *arg, const struct cdr_chunk *chunk, int err)
{
	struct counter *counter = arg;
	struct filer *filer = counter->filer;
	filer->ends.passed[counter - filer->counters] = chunk->total;
	filer->err = err ? err : filer->err;
	if (--filer->waits)
		return;
	if (filer->err)
		rest(filer);
	else
		take_step(filer);
}

static void on_filing(void *arg, const struct filing *filing)
{
	struct filer *filer = arg;
	if (!filing) {
		rest(filer);
		return;
	}
	filer->filing = *filing;
	filer->err = 0;
	filer->waits = STORE_SHARDS;
	for (unsigned shard = 0; shard < STORE_SHARDS; shard++) {
		filer->counters[shard].filer = filer;
		store_cdr_read(store_of(filer), shard, 0, 0, on_counted, &filer->counters[shard]);
	}
}

void filer_poll(struct filer *filer)
{
	if (filer->busy)
		return;
	filer->busy = true;
	if (clock_steady_ms() >= filer->retry_at_ms)
		lease_want(filer->lease, true);
	store_filing_read(store_of(filer), on_filing, filer);
}

struct filer *filer_new(struct gateway *gateway)
{
	/* A limit on the size of files must fail the write, as a full disk does, and not end us. */
	signal(SIGXFSZ, SIG_IGN);
	struct filer *filer = xcalloc(1, sizeof(*filer));
	filer->gateway = gateway;
	filer->filed_ms = clock_wall_ms();
	filer->pause = timer_new(gateway->base, on_paused, filer);
	filer->lease = lease_new(gateway->core->nodes, "cdr-files", NULL, NULL);
	lease_want(filer->lease, true);
	return filer;
}

const struct filer_stats *filer_stats(const struct filer *filer)
{
	return &filer->stats;
}

void filer_free(struct filer *filer)
{
	if (!filer)
		return;
	offload_cancel(filer->job);
	event_free(filer->pause);
	rest(filer);
	lease_free(filer->lease);
	free(filer);
}
