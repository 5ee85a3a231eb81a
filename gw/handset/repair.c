/*
 * File repair. An answer is read from the store a little at a time, as its client takes it, and
 * only a few answers read at once: neither memory nor Redis is at the mercy of the requests.
 */
#include "gw/handset/repair.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/decimal.h"
#include "gw/channel/channel.h"
#include "gw/channel/channels.h"
#include "gw/channel/transfer.h"
#include "gw/handset/handsets.h"
#include "gw/net/datagram.h"
#include "gw/net/http_form.h"
#include "gw/net/http_reply.h"
#include "gw/net/timer.h"
#include "protocols/flute/repair.h"
#include "protocols/mime/header.h"

enum {
	BODY_MAX = 64 * 1024,
	ANSWERS_MAX = 256,
	ANSWERS_PER_ADDRESS = 16,
	READS_MAX = 2,
	READ_BYTES = 64 * 1024,
	GROUPS_PER_REQUEST = 16, /* each further so many count as another request of the address */
	LOOK_MS = 10,
	PATIENCE_MS = 30000,
	SLOWEST_BYTES_PER_MS = 8, /* a client gets PATIENCE_MS, and the time that this takes */
};

/* It lives in its request's memory. */
struct repair {
	TAILQ_ENTRY(repair) entry;
	struct repairs *repairs;
	struct http_request *request;
	struct bytes query;
	char peer[INET6_ADDRSTRLEN];
	struct transfer transfer;
	struct flute_spans spans;
	size_t next_span;
	uint64_t offset; /* what is left of the group or the range in hand */
	uint64_t left;
	struct buf part;
	int64_t deadline_ms;
	bool busy; /* with the store */
};

struct repairs {
	struct gateway *gateway;
	struct channel_stats *stats;
	TAILQ_HEAD(, repair) all; /* in the order in which they get to read */
	unsigned reads;
	struct event *timer;
	bool stopped;
};

static void release(struct repair *repair)
{
	TAILQ_REMOVE(&repair->repairs->all, repair, entry);
	free(repair->spans.items);
	buf_free(&repair->part);
}

static void refuse(struct repair *repair, int status, const char *text)
{
	struct http_request *request = repair->request;
	repair->repairs->stats->repairs_refused++;
	release(repair);
	if (status == 503)
		handset_reply_unavailable(request);
	else
		http_reply(request, status, "text/plain", bytes_of_string(text));
}

static void finish(struct repair *repair, bool whole)
{
	repair->repairs->stats->repairs_served += whole;
	release(repair);
	http_reply_end(repair->request, whole);
}

static bool is_complete(const struct repair *repair)
{
	return !repair->left && repair->next_span == repair->spans.count;
}

static void go_on(evutil_socket_t fd, short what, void *arg);

static void on_read(const struct completion *done, int err)
{
	struct repair *repair = done->owner;
	struct repairs *repairs = repair->repairs;
	repairs->reads--;
	repair->busy = false;
	if (!err) {
		http_reply_more(repair->request, buf_bytes(&repair->part));
		repairs->stats->repair_bytes += repair->part.len;
		TAILQ_REMOVE(&repairs->all, repair, entry);
		TAILQ_INSERT_TAIL(&repairs->all, repair, entry);
	}
	if (err || is_complete(repair))
		finish(repair, !err);
	timer_start(repairs->timer, 0);
	if (repairs->stopped)
		go_on(-1, 0, repairs);
}

static void read_part(struct repair *repair)
{
	const struct flute_blocks *blocks = &repair->transfer.blocks;
	repair->part.len = 0;
	if (!repair->left) {
		struct flute_span *span = &repair->spans.items[repair->next_span];
		struct flute_span group = flute_next_group(span, blocks);
		repair->next_span += !span->count;
		flute_add_group_header(&repair->part, blocks, group);
		repair->offset = (uint64_t)group.first * blocks->symbol_bytes;
		repair->left = flute_span_bytes(blocks, group.first, group.count);
	}
	size_t len = MIN(repair->left, READ_BYTES);
	repair->busy = true;
	repair->repairs->reads++;
	store_file_read(repair->repairs->gateway->core->store, &repair->transfer.file,
			repair->offset, len, &repair->part,
			(struct completion){ .fn = on_read, .owner = repair });
	repair->offset += len;
	repair->left -= len;
}

static void go_on(evutil_socket_t fd, short what, void *arg)
{
	struct repairs *repairs = arg;
	int64_t now_ms = clock_steady_ms();
	for (struct repair *r = TAILQ_FIRST(&repairs->all), *next; r; r = next) {
		next = TAILQ_NEXT(r, entry);
		if (r->busy)
			continue;
		size_t unsent = http_reply_unsent(r->request);
		if (repairs->stopped || unsent == HTTP_CLIENT_GONE || now_ms > r->deadline_ms)
			finish(r, false);
		else if (unsent < READ_BYTES && repairs->reads < READS_MAX)
			read_part(r);
	}
	if (!TAILQ_EMPTY(&repairs->all))
		timer_start(repairs->timer, LOOK_MS);
}

static void begin(struct repair *repair, int status, const char *type, uint64_t length,
		  size_t groups)
{
	struct repairs *repairs = repair->repairs;
	handset_charge(repairs->gateway, repair->request,
		       MAX(length, groups / GROUPS_PER_REQUEST * HANDSET_BYTES_PER_REQUEST));
	http_reply_begin(repair->request, status, type, length);
	repair->deadline_ms =
		clock_steady_ms() + PATIENCE_MS + (int64_t)(length / SLOWEST_BYTES_PER_MS);
	if (repair->request->head)
		finish(repair, true);
	timer_start(repairs->timer, 0);
}

static void begin_symbols(struct repair *repair)
{
	const struct flute_blocks *blocks = &repair->transfer.blocks;
	uint64_t length = 0;
	size_t groups = 0;
	for (size_t i = 0; i < repair->spans.count; i++) {
		struct flute_span span = repair->spans.items[i];
		length += flute_span_bytes(blocks, span.first, span.count);
		for (; span.count; groups++)
			flute_next_group(&span, blocks);
	}
	begin(repair, 200, FLUTE_SYMBOLS_TYPE, length + groups * FLUTE_GROUP_HEADER_BYTES, groups);
}

/* One range of RFC 9110, 14.1.2. Anything else is -EINVAL, and ignored as the RFC allows. */
static int read_range(struct repair *repair, const char *range)
{
	uint64_t length = repair->transfer.file.length, first, last = UINT64_MAX;
	if (!range || !mime_starts_with(bytes_of_string(range), "bytes=") || !strchr(range, '-'))
		return -EINVAL;
	range += strlen("bytes=");
	struct bytes from = bytes_of(range, strcspn(range, "-"));
	struct bytes to = bytes_of_string(range + from.len + 1);
	if ((to.len || !from.len) && !decimal_parse(&last, to))
		return -EINVAL;
	if (!from.len) {
		first = length - MIN(last, length);
		last = UINT64_MAX;
	} else if (!decimal_parse(&first, from)) {
		return -EINVAL;
	}
	if (first >= length || last < first)
		return -ERANGE;
	repair->offset = first;
	repair->left = MIN(last, length - 1) - first + 1;
	return 0;
}

/* The type is the initiator's word, so a browser is kept from running the file as a page of ours.
 */
static void begin_bytes(struct repair *repair)
{
	const struct transfer *transfer = &repair->transfer;
	struct http_request *request = repair->request;
	char range[80];
	repair->left = transfer->file.length;
	int err = read_range(repair, http_header(request, "Range"));
	if (err == -ERANGE)
		snprintf(range, sizeof(range), "bytes */%" PRIu64, transfer->file.length);
	else
		snprintf(range, sizeof(range), "bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64,
			 repair->offset, repair->offset + repair->left - 1, transfer->file.length);
	if (err != -EINVAL)
		http_add_header(request, "Content-Range", range);
	if (err == -ERANGE) {
		refuse(repair, 416, "the range is outside the file");
		return;
	}
	if (transfer->gzip)
		http_add_header(request, "Content-Encoding", "gzip");
	http_add_header(request, "Accept-Ranges", "bytes");
	http_add_header(request, "Content-Security-Policy", "sandbox");
	begin(repair, err ? 200 : 206, transfer->type, repair->left, 0);
}

static struct bytes unescaped(struct http_request *request, struct bytes text)
{
	uint8_t *out = http_alloc(request, text.len + 1);
	return bytes_of(out, percent_decode(out, text));
}

static bool is_served(const struct repair *repair, int64_t now_ms)
{
	const struct transfer *transfer = &repair->transfer;
	const struct gateway *gateway = repair->repairs->gateway;
	const struct channel_conf *channel =
		config_channel(gateway->config, bytes_of_string(transfer->channel));
	const char *segment = http_param(repair->request, "name");
	return transfer->progress.state <= TRANSFER_ENDED &&
	       now_ms < transfer_lingers_until(transfer) && channel &&
	       (channel_is_open(channel) ||
		(segment && channel_of_segment(gateway, segment) == channel));
}

static void on_transfer(void *arg, const struct transfer_row *rows, size_t count, int err)
{
	struct repair *repair = arg;
	struct transfer *transfer = &repair->transfer;
	struct bytes md5 =
		unescaped(repair->request, flute_repair_parameter(repair->query, "Content-MD5"));
	int64_t now_ms = clock_wall_ms();
	struct why why;
	repair->busy = false;
	if (err || repair->repairs->stopped || (count && !transfer_of_row(transfer, rows, now_ms)))
		refuse(repair, 503, NULL);
	else if (!count || !is_served(repair, now_ms))
		refuse(repair, 400, FLUTE_NOT_FOUND);
	else if (md5.len && !bytes_equal(md5, bytes_of_string(transfer->md5)))
		refuse(repair, 400, FLUTE_BAD_MD5);
	else if (flute_repair_spans(&repair->spans, repair->query, &transfer->blocks, &why))
		refuse(repair, 400, why.text);
	else if (repair->spans.count)
		begin_symbols(repair);
	else
		begin_bytes(repair);
}

static bool is_crowded(const struct repair *repair)
{
	unsigned all = 0, same = 0;
	const struct repair *other;
	TAILQ_FOREACH(other, &repair->repairs->all, entry) {
		all++;
		same += !strcmp(other->peer, repair->peer);
	}
	return all > ANSWERS_MAX || same > ANSWERS_PER_ADDRESS;
}

/* Some clients escape the URI and some do not. Only the first kind leaves no "://" in it. */
static struct bytes location_of(const struct repair *repair)
{
	struct bytes uri = flute_repair_parameter(repair->query, "fileURI");
	return uri.len && memmem(uri.ptr, uri.len, "://", 3) && !memmem(uri.ptr, uri.len, "%25", 3)
		       ? uri
		       : unescaped(repair->request, uri);
}

/* One client posts what others put in the query. */
static struct bytes query_of(const struct http_request *request)
{
	struct bytes body = mime_trim(request->body);
	if (!body.len)
		return request->query;
	return *body.ptr == '?' ? bytes_of(body.ptr + 1, body.len - 1) : body;
}

void repair_serve(struct http_request *request, void *user)
{
	struct gateway *gateway = user;
	if (!handset_admit(gateway, request, BODY_MAX))
		return;
	struct repair *repair = http_alloc(request, sizeof(*repair));
	repair->repairs = gateway->repairs;
	repair->request = request;
	repair->query = query_of(request);
	repair->busy = true;
	datagram_host(request->peer, repair->peer);
	TAILQ_INSERT_TAIL(&gateway->repairs->all, repair, entry);
	struct bytes location = location_of(repair);
	if (!location.len || location.len >= sizeof(repair->transfer.location))
		refuse(repair, 400, FLUTE_NOT_FOUND);
	else if (is_crowded(repair))
		refuse(repair, 503, NULL);
	else
		store_transfer_at(gateway->core->store, location, on_transfer, repair);
}

struct repairs *repairs_new(struct gateway *gateway)
{
	struct repairs *repairs = xcalloc(1, sizeof(*repairs));
	repairs->gateway = gateway;
	repairs->stats = channels_stats(gateway->channels);
	TAILQ_INIT(&repairs->all);
	repairs->timer = timer_new(gateway->base, go_on, repairs);
	return repairs;
}

void repairs_stop(struct repairs *repairs)
{
	repairs->stopped = true;
	go_on(-1, 0, repairs);
}

void repairs_free(struct repairs *repairs)
{
	if (repairs)
		event_free(repairs->timer);
	free(repairs);
}
