/*
 * Which files are on the air. The store decides that: a link begins a transfer for each message
 * that it takes, and follows what any node, or its own last run, has done there.
 */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/decimal.h"
#include "gw/core/dispatch.h"
#include "gw/core/receipt.h"
#include "gw/link/flute/private.h"
#include "gw/net/timer.h"

enum {
	POLL_MS = 200,
	RETRY_MS = 500,
	/* Another node may know of a new channel before this one does. */
	CHANNEL_PATIENCE_MS = 3000,
};

static const struct part_result returned = { .verdict = PART_RETURNED };
static const struct part_result cancelled = { PART_FAILED, .outcome.status = CDR_CANCELLED };
static const struct part_result unreadable = { PART_FAILED,
					       .outcome = { CDR_FAILED, CAUSE_BAD_CONTENT } };
static const struct part_result unrouted = { PART_FAILED,
					     .outcome = { CDR_FAILED, CAUSE_NO_ROUTE } };

void air_file_release(struct air_file *file)
{
	if (--file->references)
		return;
	buf_free(&file->cache);
	free(file);
}

static struct air_file *find(const struct flute_link *flute, uint64_t id)
{
	struct air_file *file;
	TAILQ_FOREACH(file, &flute->files, entry)
		if (file->transfer.id == id)
			break;
	return file;
}

static struct air_file *add(struct flute_link *flute, const struct transfer *transfer)
{
	struct air_file *file = xmalloc(sizeof(*file));
	*file = (struct air_file){ .flute = flute, .references = 1, .transfer = *transfer };
	TAILQ_INSERT_HEAD(&flute->files, file, entry);
	flute->file_count++;
	return file;
}

static void report(struct message *message, const struct part_result *result)
{
	dispatch_release(message);
	dispatch_result(message, 0, result);
}

static void ignore(const struct completion *done, int err)
{
}

/* The message and its receipt go into one commit, so no crash leaves it waiting for that. */
static void settle(struct air_file *file)
{
	struct message *message = file->message;
	if (!message || !file->transfer.progress.sent ||
	    store_state(flute_store(file->flute)) == STORE_AWAY)
		return;
	char digits[DECIMAL_SIZE];
	struct bytes id = bytes_of_string(decimal_format(digits, file->transfer.id));
	file->message = NULL;
	store_transfer_mark_sent(flute_store(file->flute), file->transfer.id);
	report(message, &(struct part_result){ PART_ACCEPTED, .smsc_id = id });
	receipt_take(file->flute->link.trunk,
		     &(struct receipt){ id, .final = true, .outcome.status = CDR_SENT },
		     (struct completion){ .fn = ignore });
}

/* `unsent` is for its message, unless the file has been sent once. */
static void drop(struct air_file *file, const struct part_result *unsent)
{
	struct flute_link *flute = file->flute;
	settle(file);
	if (file->message)
		report(file->message, file->transfer.progress.sent ? &returned : unsent);
	file->message = NULL;
	file->phase = FILE_GONE;
	TAILQ_REMOVE(&flute->files, file, entry);
	flute->file_count--;
	air_file_release(file);
	consumer_wake(&flute->consumer);
}

/* If Redis is away, a later poll finds the file on the air, and it ends again. */
static void end(struct air_file *file, const struct part_result *unsent)
{
	store_transfer_end(flute_store(file->flute), file->transfer.id, NULL, TRANSFER_ENDED, NULL,
			   NULL);
	drop(file, unsent);
}

bool carousel_is_over(const struct air_file *file, int64_t now_ms)
{
	const struct transfer *transfer = &file->transfer;
	return transfer->carousel_seconds != TRANSFER_UNTIL_EXPIRY &&
	       now_ms >= transfer->started_ms + transfer->carousel_seconds * INT64_C(1000);
}

/* A message that is returned after its validity expires. */
static void review(struct air_file *file, int64_t now_ms)
{
	bool between_rounds = !file->next_symbol && !file->slices;
	const struct config *config = file->flute->link.gateway->config;
	settle(file);
	if (now_ms >= file->transfer.expires_ms ||
	    (file->transfer.progress.sent && between_rounds && carousel_is_over(file, now_ms)))
		end(file, &returned);
	else if (now_ms >= file->transfer.started_ms + CHANNEL_PATIENCE_MS &&
		 !config_channel(config, bytes_of_string(file->transfer.channel)))
		end(file, &unrouted);
}

void carousel_round_sent(struct air_file *file)
{
	file->flute->stats->rounds++;
	if (!file->transfer.progress.sent && !file->message)
		store_transfer_mark_sent(flute_store(file->flute), file->transfer.id);
	file->transfer.progress.sent = true;
	review(file, clock_wall_ms());
}

static void on_lost(void *arg, const struct transfer_row *rows, size_t count, int err)
{
	struct air_file *file = arg;
	struct flute_link *flute = file->flute;
	flute->link.owed--;
	if (file->phase != FILE_GONE) {
		bool taken_off = count && rows->progress.state != TRANSFER_ON_AIR;
		if (!err && !taken_off)
			log_error("link %s: the file of message %" PRIu64 " is gone from the store",
				  flute->link.conf->name, file->transfer.id);
		drop(file, err ? &returned : taken_off ? &cancelled : &unreadable);
	}
	air_file_release(file);
}

/* A cancel deletes the content, and the sender may notice that before a poll does. */
void carousel_lose(struct air_file *file)
{
	file->phase = FILE_WAITING;
	file->references++;
	file->flute->link.owed++;
	store_transfer_end(flute_store(file->flute), file->transfer.id, NULL, TRANSFER_ENDED,
			   on_lost, file);
}

static void put_on_air(struct air_file *file)
{
	file->phase = FILE_ON_AIR;
	file->known_since = file->flute->polls;
	sender_wake(file->flute);
	review(file, clock_wall_ms());
}

static void on_begun(void *arg, const struct transfer_row *rows, size_t count, int err)
{
	struct air_file *file = arg;
	file->flute->link.owed--;
	if (file->phase == FILE_GONE) {
		air_file_release(file);
		return;
	}
	if (err || !count)
		drop(file, &(struct part_result){ PART_RETRY, .delay_ms = RETRY_MS });
	else if (!transfer_of_row(&file->transfer, rows, 0))
		end(file, &unreadable);
	else if (rows->progress.state == TRANSFER_ON_AIR)
		put_on_air(file);
	else
		drop(file, rows->progress.state == TRANSFER_ENDED ? &unreadable : &cancelled);
	air_file_release(file);
}

static void complete_transfer(struct transfer *t, const struct message *message,
			      const struct link_conf *conf)
{
	size_t len = strlen(t->location);
	if (t->location[len - 1] == '/')
		snprintf(t->location + len, sizeof(t->location) - len, "%" PRIu64, t->id);
	bytes_to_string(t->account, sizeof(t->account), bytes_of_string(message->account->name));
	t->started_ms = clock_wall_ms();
	t->expires_ms = message->expires_ms;
	uint32_t symbol_bytes = (uint32_t)conf->symbol_bytes;
	flute_blocks_init(
		&t->blocks, t->file.length, symbol_bytes,
		flute_block_limit(t->file.length, symbol_bytes, (uint32_t)conf->block_symbols));
}

static void begin(struct air_file *file)
{
	struct flute_link *flute = file->flute;
	const struct transfer *t = &file->transfer;
	const struct config *config = flute->link.gateway->config;
	struct buf record = { 0 };
	transfer_encode(&record, t);
	struct transfer_start start = {
		.id = t->id,
		.record = buf_bytes(&record),
		.account = t->account,
		.link = flute->link.conf->name,
		.tsi = flute->link.conf->tsi,
		.file = t->file,
		.location = t->location,
		.md5 = t->md5,
		.started_ms = t->started_ms,
		.life_ms = t->expires_ms - t->started_ms,
		.linger_ms = t->report_seconds * INT64_C(1000),
		.remember_ms = MAX(config->node.report_hours, config->push.remember_hours) *
			       INT64_C(3600000),
	};
	file->references++;
	flute->link.owed++;
	store_transfer_begin(flute_store(flute), &start, on_begun, file);
	buf_free(&record);
}

static bool has_room(struct consumer *consumer)
{
	const struct flute_link *flute = CONTAINER_OF(consumer, struct flute_link, consumer);
	return flute->loaded && flute->file_count < CAROUSEL_FILES_MAX &&
	       store_state(flute_store(flute)) != STORE_AWAY;
}

static void take(struct consumer *consumer, struct message *message)
{
	struct flute_link *flute = CONTAINER_OF(consumer, struct flute_link, consumer);
	struct transfer transfer;
	dispatch_next_part(message);
	/* It may be an SMS that waited for a link of this name and another type. */
	if (!message_is_file(message)) {
		report(message, &unrouted);
		return;
	}
	if (!transfer_decode(&transfer, message->item.id, message->tlvs)) {
		report(message, &unreadable);
		return;
	}
	complete_transfer(&transfer, message, flute->link.conf);
	struct air_file *known = find(flute, transfer.id);
	struct air_file *file = known ? known : add(flute, &transfer);
	file->message = message;
	file->priority = message->priority;
	if (!known)
		begin(file);
}

static bool is_among(const struct transfer_row *rows, size_t count, uint64_t id)
{
	for (size_t i = 0; i < count; i++)
		if (rows[i].id == id)
			return true;
	return false;
}

static void adopt(struct flute_link *flute, const struct transfer_row *row)
{
	struct transfer transfer;
	if (transfer_of_row(&transfer, row, 0))
		put_on_air(add(flute, &transfer));
	else
		store_transfer_end(flute_store(flute), row->id, NULL, TRANSFER_ENDED, NULL, NULL);
}

/*
 * What the store no longer has on the air was cancelled or replaced. A file that is not known here
 * is adopted only from a listing that was asked for after it was missed, since it may just have
 * ended.
 */
static void follow_store(struct flute_link *flute, const struct transfer_row *rows, size_t count)
{
	for (struct air_file *file = TAILQ_FIRST(&flute->files), *next; file; file = next) {
		next = TAILQ_NEXT(file, entry);
		if (file->phase == FILE_ON_AIR && file->known_since < flute->polls &&
		    !is_among(rows, count, file->transfer.id))
			drop(file, &cancelled);
	}
	bool listed = flute->must_list;
	flute->must_list = false;
	for (size_t i = 0; i < count; i++) {
		if (find(flute, rows[i].id))
			continue;
		if (listed)
			adopt(flute, &rows[i]);
		else
			flute->must_list = true;
	}
	flute->loaded = true;
	consumer_wake(&flute->consumer);
}

static void on_polled(void *arg, const struct transfer_row *rows, size_t count, int err)
{
	struct flute_link *flute = arg;
	flute->link.owed--;
	flute->polling = false;
	if (!err && !flute->leaving)
		follow_store(flute, rows, count);
}

static void poll_store(evutil_socket_t fd, short what, void *arg)
{
	struct flute_link *flute = arg;
	int64_t now_ms = clock_wall_ms();
	timer_start(flute->poll_timer, POLL_MS);
	for (struct air_file *file = TAILQ_FIRST(&flute->files), *next; file; file = next) {
		next = TAILQ_NEXT(file, entry);
		if (file->phase == FILE_ON_AIR)
			review(file, now_ms);
	}
	if (flute->polling)
		return;
	flute->polling = true;
	flute->polls++;
	flute->link.owed++;
	(flute->must_list ? store_transfer_list : store_transfer_ids)(
		flute_store(flute), flute->link.conf->name, on_polled, flute);
}

void carousel_start(struct flute_link *flute)
{
	TAILQ_INIT(&flute->files);
	flute->consumer = (struct consumer){ .has_room = has_room, .take = take };
	flute->must_list = true;
	flute->poll_timer = timer_new(flute->link.gateway->base, poll_store, flute);
	timer_start(flute->poll_timer, 0);
}

void carousel_stop(struct flute_link *flute)
{
	evtimer_del(flute->poll_timer);
	for (struct air_file *file = TAILQ_FIRST(&flute->files), *next; file; file = next) {
		next = TAILQ_NEXT(file, entry);
		drop(file, &returned);
	}
}
