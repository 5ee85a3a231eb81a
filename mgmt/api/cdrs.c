/*
 * A page of CDRs, merged by time from the logs of all shards. The cursor holds how many records of
 * each log have been passed. Logs only grow at their ends, so it can neither skip nor repeat.
 */
#include "gw/store/cdr.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/hex.h"
#include "mgmt/api/routes.h"

enum {
	CURSOR_VERSION = 1,
	DEFAULT_LIMIT = 1000,
	/* Records read from a shard at a time, which bounds the work of one loop turn. */
	CHUNK = 256,
};

struct log {
	struct page *page;
	uint64_t passed;
	struct buf chunk;   /* records that were read, in their stored form */
	struct reader rest; /* of chunk, after head */
	struct cdr head;    /* record number passed + 1, if has_head */
	bool has_head;
	bool ended;    /* nothing more is to be read for this page */
	bool verified; /* record number `passed` is known to exist */
};

struct page {
	struct http_request *request;
	struct core *core;
	const char *account;
	int64_t since_ms;
	int64_t until_ms;
	size_t limit;
	bool csv;

	int64_t started_ms;
	struct log logs[STORE_SHARDS];
	unsigned reading;
	int err;
	size_t count;
	struct buf body;
};

static void page_free(struct page *page)
{
	for (size_t i = 0; i < STORE_SHARDS; i++)
		buf_free(&page->logs[i].chunk);
	buf_free(&page->body);
	free(page);
}

static void write_cursor(struct buf *out, const struct page *page)
{
	struct buf raw = { 0 };
	buf_add_u8(&raw, CURSOR_VERSION);
	for (size_t i = 0; i < STORE_SHARDS; i++)
		buf_add_varint(&raw, page->logs[i].passed);
	hex_encode(out, buf_bytes(&raw));
	buf_free(&raw);
}

static bool read_cursor(struct page *page, const char *text)
{
	struct buf raw = { 0 };
	bool good = !hex_decode(&raw, bytes_of_string(text), NULL);
	struct reader r = reader_of(buf_bytes(&raw));
	good &= read_u8(&r) == CURSOR_VERSION;
	for (size_t i = 0; i < STORE_SHARDS; i++) {
		page->logs[i].passed = read_varint(&r);
		good &= page->logs[i].passed <= INT64_MAX / 2;
	}
	buf_free(&raw);
	return good && !r.failed && !r.left;
}

static void reply_page(struct page *page)
{
	struct buf cursor = { 0 };
	write_cursor(&cursor, page);
	if (page->csv) {
		http_add_header(page->request, "Next-Cursor", buf_string(&cursor));
		http_add_header(page->request, "Content-Disposition",
				"attachment; filename=\"cdrs.csv\"");
	} else {
		buf_printf(&page->body, "],\"next\":\"%s\"}\n", buf_string(&cursor));
	}
	http_reply(page->request, 200, page->csv ? "text/csv; charset=utf-8" : "application/json",
		   buf_bytes(&page->body));
	buf_free(&cursor);
}

static void finish(struct page *page)
{
	if (!page->err)
		reply_page(page);
	else if (page->err == -ESTALE)
		http_reply_problem(page->request, 410,
				   "after: the cursor is past the end of this store's records");
	else if (page->err == -EIO)
		http_reply_problem(page->request, 503,
				   "the store is away, or the gateway is stopping");
	else if (page->err == -EPROTONOSUPPORT)
		http_reply_problem(page->request, 500,
				   "a newer release wrote a CDR: upgrade this one");
	else
		http_reply_problem(page->request, 500, "a CDR in the store is damaged");
	page_free(page);
}

static void next_head(struct log *log)
{
	log->has_head = log->rest.left && !cdr_decode(&log->head, &log->rest, NULL);
}

static bool matches(const struct page *page, const struct cdr *cdr)
{
	return cdr->finished_ms >= page->since_ms && cdr->finished_ms < page->until_ms &&
	       (!page->account || bytes_equal(cdr->account, bytes_of_string(page->account)));
}

static void pass_head(struct page *page, struct log *log)
{
	if (matches(page, &log->head)) {
		if (page->count++ && !page->csv)
			buf_add_u8(&page->body, ',');
		(page->csv ? cdr_write_csv : cdr_write_json)(&page->body, &log->head);
	}
	log->passed++;
	next_head(log);
}

static bool needs_reading(const struct log *log)
{
	return !log->has_head && !log->ended;
}

static struct log *earliest(struct page *page)
{
	struct log *best = NULL;
	for (struct log *log = page->logs; log < page->logs + STORE_SHARDS; log++)
		if (log->has_head && (!best || log->head.finished_ms < best->head.finished_ms))
			best = log;
	return best;
}

static void on_read(void *arg, const struct cdr *records, size_t count, int err);

static void read_log(struct page *page, struct log *log)
{
	/* Reading one record early shows up a cursor that came from another store. */
	log->verified |= !log->passed;
	page->reading++;
	store_cdr_read(page->core->store, (unsigned)(log - page->logs),
		       log->passed - !log->verified, CHUNK, on_read, log);
}

/* Merges until the page is full, all logs have ended, or one of them needs reading. */
static void advance(struct page *page)
{
	if (page->core->draining)
		page->err = -EIO;
	for (struct log *log; !page->err && page->count < page->limit && (log = earliest(page));) {
		pass_head(page, log);
		if (needs_reading(log) && page->count < page->limit) {
			read_log(page, log);
			return;
		}
	}
	finish(page);
}

static int take_chunk(struct log *log, const struct cdr *records, size_t count)
{
	if (!log->verified && !count)
		return -ESTALE;
	log->chunk.len = 0;
	for (size_t i = !log->verified; i < count; i++)
		cdr_encode(&log->chunk, &records[i]);
	/* Do not chase traffic that ends faster than we can ask for it. */
	log->ended = !count || (log->chunk.len && count < CHUNK &&
				records[count - 1].finished_ms > log->page->started_ms);
	log->verified = true;
	log->rest = reader_of(buf_bytes(&log->chunk));
	next_head(log);
	return 0;
}

static void on_read(void *arg, const struct cdr *records, size_t count, int err)
{
	struct log *log = arg;
	struct page *page = log->page;
	if (!err)
		err = take_chunk(log, records, count);
	if (err)
		page->err = err;
	else if (needs_reading(log))
		read_log(page, log);
	if (!--page->reading)
		advance(page);
}

static bool read_query(struct page *page)
{
	static const char *const names[] = {
		"account", "since", "until", "limit", "format", "after", NULL,
	};
	struct http_request *request = page->request;
	const char *format = http_query(request, "format");
	const char *after = http_query(request, "after");
	page->account = http_query(request, "account");
	page->csv = format && !strcmp(format, "csv");
	page->limit = page->csv ? API_LIMIT_MAX : DEFAULT_LIMIT;
	if (format && !page->csv && strcmp(format, "json") != 0) {
		http_reply_problem(request, 400, "format must be json or csv");
		return false;
	}
	if (after && *after && !read_cursor(page, after)) {
		http_reply_problem(request, 400, "after must be the `next` of an earlier page");
		return false;
	}
	return api_query_known(request, names) && api_query_limit(request, &page->limit) &&
	       api_query_time(request, "since", &page->since_ms) &&
	       api_query_time(request, "until", &page->until_ms);
}

static void get_cdrs(struct http_request *request, void *user)
{
	const struct gateway *gateway = user;
	struct page *page = xmalloc(sizeof(*page));
	*page = (struct page){
		.request = request,
		.core = gateway->core,
		.since_ms = INT64_MIN,
		.until_ms = INT64_MAX,
		.started_ms = clock_wall_ms(),
	};
	if (!read_query(page)) {
		page_free(page);
		return;
	}
	if (page->csv)
		cdr_write_csv_header(&page->body);
	else
		buf_add_string(&page->body, "{\"items\":[");

	/* The records of an account are all on its shard. */
	const struct account_conf *account =
		page->account ? config_account(gateway->config, bytes_of_string(page->account))
			      : NULL;
	for (unsigned shard = 0; shard < STORE_SHARDS; shard++) {
		page->logs[shard].page = page;
		if (!account || core_account(gateway->core, account)->shard == shard)
			read_log(page, &page->logs[shard]);
	}
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/cdrs", get_cdrs, .access = API_VIEWER },
};

const struct api_routes cdr_routes = { .rows = rows, .count = ARRAY_SIZE(rows) };
