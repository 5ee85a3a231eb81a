/*
 * The packets of a session, at its bit rate. Files take turns in slices, which are read from the
 * store a moment before they are due. So memory holds a fraction of a second of the session, and a
 * new file never waits for a large one to end.
 */
#include <errno.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/link/flute/private.h"
#include "gw/net/datagram.h"
#include "gw/net/timer.h"
#include "protocols/flute/packet.h"

enum {
	SLICE_MS = 50,
	SLICE_BYTES_MAX = 64 * 1024, /* a file of one slice stays in memory */
	SLICE_WEIGHT = 512,	     /* of its FDT instance and its bookkeeping, in bytes */
	AHEAD_MS = 150,
	AHEAD_BYTES_MAX = 4 << 20,
	READS_MAX = 4,
	/* While files wait for their first round, repeats get every fourth slice. */
	REPEAT_TURN = 4,

	PACKETS_PER_TURN = 32, /* of the loop */
	CATCH_UP_MS = 50,      /* time that was lost beyond this is not made up for */
	FDT_MS = 1000,
	FDT_PACKETS_MIN = 16, /* of a file between two of its FDT instances, within a round */
	REST_MS = 100,
	FAULT_MS = 1000,
};

/* Consecutive symbols of one file. */
struct slice {
	TAILQ_ENTRY(slice) entry;
	struct air_file *file;
	uint32_t first;
	uint32_t count;
	uint32_t sent;
	bool closes; /* it holds the file's very last packet */
	bool announced;
	uint32_t fdt_sent; /* symbols */
	enum {
		SLICE_UNREAD,
		SLICE_READING,
		SLICE_READY,
		SLICE_ORPHANED
	} state;
	struct buf data; /* empty if it is in the file's cache */
};

static size_t bytes_in_ms(const struct flute_link *flute, int ms)
{
	return (size_t)flute->link.conf->bits_per_second / 8000 * (size_t)ms;
}

static size_t slice_bytes(const struct slice *slice)
{
	return flute_span_bytes(&slice->file->transfer.blocks, slice->first, slice->count);
}

static void slice_free(struct slice *slice)
{
	air_file_release(slice->file);
	buf_free(&slice->data);
	free(slice);
}

static void unplan(struct flute_link *flute, struct slice *slice)
{
	TAILQ_REMOVE(&flute->slices, slice, entry);
	flute->planned_bytes -= slice_bytes(slice) + SLICE_WEIGHT;
	slice->file->slices--;
	if (slice->state == SLICE_READING)
		slice->state = SLICE_ORPHANED;
	else
		slice_free(slice);
}

static void unplan_all(struct flute_link *flute)
{
	for (struct slice *slice = TAILQ_FIRST(&flute->slices), *next; slice; slice = next) {
		next = TAILQ_NEXT(slice, entry);
		unplan(flute, slice);
	}
	flute->idle = true;
}

static bool is_due(const struct air_file *file, int64_t now_ms)
{
	return file->phase == FILE_ON_AIR &&
	       (file->next_symbol || (!file->last_round && now_ms >= file->next_round_ms));
}

static bool is_new(const struct air_file *file)
{
	return !file->transfer.progress.sent && !file->rounds_planned;
}

/* First rounds go by priority. Among equals, and among repeats, the turn goes round. */
static struct air_file *choose(struct flute_link *flute, int64_t now_ms)
{
	struct air_file *file, *fresh = NULL, *repeat = NULL;
	TAILQ_FOREACH(file, &flute->files, entry) {
		if (!is_due(file, now_ms))
			continue;
		if (is_new(file) && (!fresh || file->priority > fresh->priority))
			fresh = file;
		if (!is_new(file) && !repeat)
			repeat = file;
	}
	return !fresh || (repeat && ++flute->turns % REPEAT_TURN == 0) ? repeat : fresh;
}

static void plan_slice(struct flute_link *flute, struct air_file *file, int64_t now_ms)
{
	const struct flute_blocks *blocks = &file->transfer.blocks;
	size_t wanted = MIN(bytes_in_ms(flute, SLICE_MS), SLICE_BYTES_MAX) / blocks->symbol_bytes;
	struct slice *slice = xmalloc(sizeof(*slice));
	*slice = (struct slice){
		.file = file,
		.first = file->next_symbol,
		.count = (uint32_t)MIN(MAX(wanted, 1), blocks->symbols - file->next_symbol),
	};
	if (!slice->first)
		file->next_round_ms = now_ms + file->transfer.repeat_seconds * INT64_C(1000);
	file->next_symbol = (slice->first + slice->count) % blocks->symbols;
	if (!file->next_symbol) {
		file->rounds_planned++;
		slice->closes = file->last_round = carousel_is_over(file, clock_wall_ms());
	}
	file->references++;
	file->slices++;
	flute->planned_bytes += slice_bytes(slice) + SLICE_WEIGHT;
	TAILQ_INSERT_TAIL(&flute->slices, slice, entry);
	TAILQ_REMOVE(&flute->files, file, entry);
	TAILQ_INSERT_TAIL(&flute->files, file, entry);
}

static void on_read(const struct completion *done, int err)
{
	struct slice *slice = done->owner;
	struct air_file *file = slice->file;
	struct flute_link *flute = file->flute;
	flute->reads--;
	flute->link.owed--;
	if (!flute->leaving)
		timer_start(flute->send_timer, err ? REST_MS : 0);
	if (slice->state == SLICE_ORPHANED) {
		slice_free(slice);
		return;
	}
	slice->state = err ? SLICE_UNREAD : SLICE_READY;
	if (!err && !file->cache.len && slice->data.len == file->transfer.file.length)
		buf_add(&file->cache, buf_bytes(&slice->data));
	if (err == -ENOENT && file->phase == FILE_ON_AIR)
		carousel_lose(file);
}

static void fill(struct flute_link *flute, struct slice *slice)
{
	const struct transfer *transfer = &slice->file->transfer;
	slice->data.len = 0; /* a read that failed may have left a part */
	if (slice->file->cache.len) {
		slice->state = SLICE_READY;
		return;
	}
	slice->state = SLICE_READING;
	flute->reads++;
	flute->link.owed++;
	store_file_read(flute_store(flute), &transfer->file,
			(uint64_t)slice->first * transfer->blocks.symbol_bytes, slice_bytes(slice),
			&slice->data, (struct completion){ .fn = on_read, .owner = slice });
}

static void plan(struct flute_link *flute, int64_t now_ms)
{
	size_t ahead = MIN(bytes_in_ms(flute, AHEAD_MS), AHEAD_BYTES_MAX);
	size_t least = 2 * ((size_t)flute->link.conf->symbol_bytes + SLICE_WEIGHT);
	struct air_file *file;
	while (flute->planned_bytes < MAX(ahead, least) && (file = choose(flute, now_ms)))
		plan_slice(flute, file, now_ms);
	for (struct slice *slice = TAILQ_FIRST(&flute->slices), *next; slice; slice = next) {
		next = TAILQ_NEXT(slice, entry);
		if (slice->file->phase != FILE_ON_AIR)
			unplan(flute, slice);
		else if (slice->state == SLICE_UNREAD && flute->reads < READS_MAX)
			fill(flute, slice);
	}
}

static void set_fault(struct flute_link *flute, const char *fault)
{
	if (!*fault != !*flute->fault.text) {
		flute->link.since_ms = clock_wall_ms();
		if (*fault)
			log_warn("link %s is down: %s", flute->link.conf->name, fault);
		else
			log_info("link %s is up", flute->link.conf->name);
	}
	why_set(&flute->fault, 0, "%s", fault);
}

static int transmit(struct flute_link *flute, const struct flute_packet *packet)
{
	uint8_t header[FLUTE_HEADER_MAX];
	struct writer w = writer_of(header, sizeof(header));
	flute_header_encode(&w, packet);
	struct iovec parts[] = { { header, w.len },
				 { (void *)packet->symbols.ptr, packet->symbols.len } };
	struct msghdr datagram = {
		.msg_name = &flute->destination,
		.msg_namelen = address_size(&flute->destination),
		.msg_iov = parts,
		.msg_iovlen = ARRAY_SIZE(parts),
	};
	ssize_t len = sendmsg(flute->fd, &datagram, 0);
	if (len < 0)
		return -errno;
	len += flute->destination.sa.sa_family == AF_INET6 ? 48 : 28; /* IP and UDP */
	flute->due_ns += len * INT64_C(8000000000) / flute->link.conf->bits_per_second;
	flute->stats->packets++;
	flute->stats->bytes += (uint64_t)len;
	if (*flute->fault.text)
		set_fault(flute, "");
	return 0;
}

/* Each file has an FDT instance of its own, which therefore never changes. */
static int send_fdt_symbol(struct flute_link *flute, struct slice *slice, int64_t now_ms)
{
	struct air_file *file = slice->file;
	const struct transfer *transfer = &file->transfer;
	struct flute_file entry = transfer_fdt_file(transfer);
	struct flute_blocks blocks;
	flute->fdt.len = 0;
	flute_fdt_open(&flute->fdt, flute->link.conf->flute_version, transfer->expires_ms);
	flute_fdt_add(&flute->fdt, &entry);
	flute_fdt_close(&flute->fdt);
	flute_blocks_init(&blocks, flute->fdt.len, entry.symbol_bytes, entry.max_block_symbols);
	slice->fdt_sent = MIN(slice->fdt_sent, blocks.symbols - 1);
	struct flute_packet packet = {
		.tsi = (uint64_t)flute->link.conf->tsi,
		.flute_version = (uint8_t)flute->link.conf->flute_version,
		.fdt_instance = transfer->progress.fdt_instance,
		.transfer_length = blocks.length,
		.symbol_bytes = (uint16_t)blocks.symbol_bytes,
		.max_block_symbols = blocks.max_block_symbols,
		.place = flute_place_of(&blocks, slice->fdt_sent),
		.symbols = bytes_of(flute->fdt.ptr + (size_t)slice->fdt_sent * blocks.symbol_bytes,
				    flute_span_bytes(&blocks, slice->fdt_sent, 1)),
	};
	int err = transmit(flute, &packet);
	if (!err && ++slice->fdt_sent == blocks.symbols) {
		slice->announced = true;
		file->fdt_due_ms = now_ms + FDT_MS;
		file->since_fdt = 0;
	}
	return err;
}

static int send_file_symbol(struct flute_link *flute, struct slice *slice)
{
	struct air_file *file = slice->file;
	const struct flute_blocks *blocks = &file->transfer.blocks;
	uint32_t symbol = slice->first + slice->sent;
	const uint8_t *data = slice->data.len
				      ? slice->data.ptr + (size_t)slice->sent * blocks->symbol_bytes
				      : file->cache.ptr + (size_t)symbol * blocks->symbol_bytes;
	struct flute_packet packet = {
		.tsi = (uint64_t)flute->link.conf->tsi,
		.toi = file->transfer.progress.toi,
		.close_object = slice->closes && slice->sent + 1 == slice->count,
		.place = flute_place_of(blocks, symbol),
		.symbols = bytes_of(data, flute_span_bytes(blocks, symbol, 1)),
	};
	int err = transmit(flute, &packet);
	if (err)
		return err;
	slice->announced = true;
	file->since_fdt++;
	if (++slice->sent < slice->count)
		return 0;
	bool ends_round = symbol + 1 == blocks->symbols;
	unplan(flute, slice);
	if (ends_round)
		carousel_round_sent(file);
	return 0;
}

static bool needs_fdt(const struct slice *slice, int64_t now_ms)
{
	const struct air_file *file = slice->file;
	return !slice->announced && (!slice->first || (now_ms >= file->fdt_due_ms &&
						       file->since_fdt >= FDT_PACKETS_MIN));
}

/* Returns how long to wait, in microseconds. A read that ends cuts that short. */
static int64_t send_due(struct flute_link *flute, int64_t now_ns)
{
	int64_t wall_ms = clock_wall_ms(), now_ms = now_ns / 1000000;
	for (unsigned sent = 0; sent < PACKETS_PER_TURN; sent++) {
		struct slice *slice = TAILQ_FIRST(&flute->slices);
		if (!slice || slice->file->phase != FILE_ON_AIR)
			return 0;
		if (slice->state != SLICE_READY || wall_ms >= slice->file->transfer.expires_ms)
			return REST_MS * INT64_C(1000);
		flute->due_ns = MAX(flute->due_ns,
				    now_ns - (flute->idle ? 0 : CATCH_UP_MS * INT64_C(1000000)));
		flute->idle = false;
		if (flute->due_ns > now_ns)
			return (flute->due_ns - now_ns) / 1000 + 1;
		int err = needs_fdt(slice, now_ms) ? send_fdt_symbol(flute, slice, now_ms)
						   : send_file_symbol(flute, slice);
		if (err == -EAGAIN || err == -ENOBUFS)
			return 1000;
		if (err) {
			struct why why;
			why_set(&why, 0, "cannot send to %s: %s", flute->link.conf->address,
				strerror(-err));
			set_fault(flute, why.text);
			return FAULT_MS * INT64_C(1000);
		}
	}
	return 0;
}

static void close_socket(struct flute_link *flute)
{
	if (flute->fd >= 0)
		close(flute->fd);
	flute->fd = -1;
}

static bool open_socket(struct flute_link *flute)
{
	const struct link_conf *conf = flute->link.conf;
	struct why why;
	datagram_address(&flute->destination, conf->address);
	flute->fd =
		datagram_open(&flute->destination, conf->source_address, conf->multicast_ttl, &why);
	set_fault(flute, flute->fd < 0 ? why.text : "");
	return flute->fd >= 0;
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct flute_link *flute = arg;
	int64_t now_ns = clock_steady_us() * 1000, wait_us = REST_MS * INT64_C(1000);
	if (flute->fd < 0 && !open_socket(flute)) {
		timer_start(flute->send_timer, FAULT_MS);
		return;
	}
	plan(flute, now_ns / 1000000);
	if (TAILQ_EMPTY(&flute->slices) || flute->link.paused ||
	    !core_may_act(flute->link.gateway->core))
		flute->idle = true;
	else
		wait_us = send_due(flute, now_ns);
	if (flute->file_count) {
		evtimer_add(flute->send_timer,
			    (&(struct timeval){ wait_us / 1000000, wait_us % 1000000 }));
		return;
	}
	unplan_all(flute);
	set_fault(flute, ""); /* nothing is left to show whether it lasts */
}

void sender_wake(struct flute_link *flute)
{
	timer_start(flute->send_timer, 0);
}

void sender_reopen(struct flute_link *flute)
{
	close_socket(flute);
	open_socket(flute);
	sender_wake(flute);
}

void sender_start(struct flute_link *flute)
{
	TAILQ_INIT(&flute->slices);
	flute->fd = -1;
	flute->idle = true;
	flute->send_timer = timer_new(flute->link.gateway->base, on_timer, flute);
	sender_reopen(flute);
}

void sender_stop(struct flute_link *flute)
{
	evtimer_del(flute->send_timer);
	unplan_all(flute);
	close_socket(flute);
}
