/*
 * A page of CDRs, merged by time from the logs of all shards. The cursor holds how many records of
 * each log have been passed. Logs only grow at their ends, so it can neither skip nor repeat.
 */
#include "gw/store/cdr.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/decimal.h"
#include "gw/billing/billing.h"
#include "mgmt/api/metrics_page.h"
#include "mgmt/api/routes.h"
#include "routing/number.h"

enum {
	DEFAULT_LIMIT = 1000,
	FIRST_CHUNK = 256,   /* of each log, at least; busy ones are then read in larger steps */
	DISORDER_MS = 60000, /* how late a node's commit may come, behind other nodes' */
};

enum format {
	FORMAT_JSON,
	FORMAT_CSV,
	FORMAT_JSONL,
};

/* Parameters that a column must equal. */
static const struct {
	const char *name;
	const char *const *choices;
} filters[] = {
	{ "account", NULL },  { "kind", KIND_WORDS }, { "status", STATUS_WORDS },
	{ "protocol", NULL }, { "link", NULL },	      { "from", NULL },
	{ "to", NULL },	      { "service_id", NULL }, { "id", NULL },
};

struct condition {
	int column;
	struct bytes text;
	struct number number; /* for `to`: the text as it would be routed, or empty */
};

struct log {
	struct page *page;
	uint64_t *passed;
	uint64_t total; /* when the page first read it, and where the page stops */
	size_t step;
	struct buf chunk;   /* records that were read, in their stored form */
	struct reader rest; /* of chunk, after head */
	struct cdr head;    /* record number passed + 1, if has_head */
	bool has_head;
	bool counted;
	bool ended;    /* nothing more is to be read for this page */
	bool may_skip; /* what has been dropped: so it is for the first read without a cursor */
};

struct page {
	struct http_request *request;
	struct core *core;
	struct condition conditions[ARRAY_SIZE(filters)];
	size_t condition_count;
	int64_t since_ms;
	int64_t until_ms;
	size_t limit;
	enum format format;

	int64_t complete_since_ms;
	struct cdr_cursor cursor;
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

static void add_progress_headers(const struct page *page)
{
	char text[CIVIL_TEXT_SIZE];
	uint64_t left = 0;
	for (size_t i = 0; i < STORE_SHARDS; i++)
		left += page->logs[i].total - page->cursor.passed[i];
	http_add_header(page->request, "Records", decimal_format(text, page->count));
	http_add_header(page->request, "Records-Left", decimal_format(text, left));
	if (page->complete_since_ms)
		http_add_header(page->request, "Complete-Since",
				civil_format_local(text, page->complete_since_ms));
}

static void reply_page(struct page *page)
{
	struct buf cursor = { 0 };
	cdr_cursor_format(&cursor, &page->cursor);
	http_add_header(page->request, "Next-Cursor", buf_string(&cursor));
	add_progress_headers(page);
	if (page->format == FORMAT_JSON)
		buf_printf(&page->body, "],\"next\":\"%s\"}\n", buf_string(&cursor));
	if (page->format == FORMAT_CSV)
		api_reply_csv(page->request, "cdrs", buf_bytes(&page->body));
	else
		http_reply(page->request, 200,
			   page->format == FORMAT_JSON ? "application/json" : "application/jsonl",
			   buf_bytes(&page->body));
	buf_free(&cursor);
}

static void finish(struct page *page)
{
	char time[CIVIL_TEXT_SIZE];
	if (!page->err)
		reply_page(page);
	else if (page->err == -ESTALE)
		http_reply_problem(page->request, 410,
				   "after: the cursor is past the end of this store's records");
	else if (page->err == -ETIME)
		http_reply_problem(
			page->request, 410,
			"records that the cursor or `since` asks for have aged out: those "
			"before %s are in the CDR files",
			civil_format_local(time, page->complete_since_ms));
	else
		api_reply_store_error(page->request, page->err);
	page_free(page);
}

static void next_head(struct log *log)
{
	log->has_head = log->rest.left && !cdr_decode(&log->head, &log->rest, NULL);
	if (log->has_head && log->head.finished_ms - DISORDER_MS >= log->page->until_ms) {
		log->has_head = false;
		log->ended = true;
	}
}

static bool meets(const struct cdr *cdr, const struct condition *condition)
{
	return cdr_column_is(cdr, condition->column, condition->text) ||
	       (*condition->number.digits &&
		cdr_column_is(cdr, condition->column, bytes_of_string(condition->number.digits)));
}

static bool matches(const struct page *page, const struct cdr *cdr)
{
	for (size_t i = 0; i < page->condition_count; i++)
		if (!meets(cdr, &page->conditions[i]))
			return false;
	return cdr->finished_ms >= page->since_ms && cdr->finished_ms < page->until_ms;
}

static void pass_head(struct page *page, struct log *log)
{
	if (matches(page, &log->head)) {
		if (page->count++ && page->format == FORMAT_JSON)
			buf_add_u8(&page->body, ',');
		(page->format == FORMAT_CSV ? cdr_write_csv : cdr_write_json)(&page->body,
									      &log->head);
		if (page->format == FORMAT_JSONL)
			buf_add_u8(&page->body, '\n');
	}
	++*log->passed;
	next_head(log);
}

static struct log *earliest(struct page *page)
{
	struct log *best = NULL;
	for (struct log *log = page->logs; log < page->logs + STORE_SHARDS; log++)
		if (log->has_head && (!best || log->head.finished_ms < best->head.finished_ms))
			best = log;
	return best;
}

static void on_read(void *arg, const struct cdr_chunk *chunk, int err);

static void read_log(struct page *page, struct log *log)
{
	size_t limit = log->counted ? MIN(log->step, log->total - *log->passed) : log->step;
	page->reading++;
	store_cdr_read(page->core->store, (unsigned)(log - page->logs), *log->passed, limit,
		       on_read, log);
	log->step = MIN(4 * log->step, CDR_CHUNK_MAX);
}

/* Merges until the page is full, all logs have ended, or one of them needs reading. */
static void advance(struct page *page)
{
	if (page->core->draining)
		page->err = -EIO;
	for (struct log *log; !page->err && page->count < page->limit && (log = earliest(page));) {
		pass_head(page, log);
		if (!log->has_head && !log->ended && page->count < page->limit) {
			read_log(page, log);
			return;
		}
	}
	finish(page);
}

static int take_chunk(struct log *log, const struct cdr_chunk *chunk)
{
	struct page *page = log->page;
	page->complete_since_ms = MAX(page->complete_since_ms, chunk->complete_since_ms);
	if (*log->passed > chunk->total)
		return -ESTALE;
	if (*log->passed < chunk->dropped) {
		bool wanted = page->since_ms == INT64_MIN
				      ? !log->may_skip
				      : page->since_ms < chunk->complete_since_ms;
		if (wanted)
			return -ETIME;
		*log->passed = chunk->dropped;
	}
	log->may_skip = false;
	/* Do not chase traffic that ends faster than we can ask for it. */
	log->total = log->counted ? MAX(log->total, *log->passed + chunk->count) : chunk->total;
	log->counted = true;
	log->ended = !chunk->count || *log->passed + chunk->count == log->total;
	log->chunk.len = 0;
	buf_add(&log->chunk, chunk->records);
	log->rest = reader_of(buf_bytes(&log->chunk));
	next_head(log);
	return 0;
}

static void on_read(void *arg, const struct cdr_chunk *chunk, int err)
{
	struct log *log = arg;
	struct page *page = log->page;
	if (!err)
		err = take_chunk(log, chunk);
	if (err)
		page->err = err;
	if (!--page->reading)
		advance(page);
}

static bool read_filters(struct page *page)
{
	for (size_t i = 0; i < ARRAY_SIZE(filters); i++) {
		const char *name = filters[i].name;
		bool is_number = !strcmp(name, "to");
		const char *text = is_number ? api_query_number(page->request, name)
					     : http_query(page->request, name);
		if (!text)
			continue;
		if (filters[i].choices &&
		    !api_query_choice(page->request, name, filters[i].choices, &(int){ 0 }))
			return false;
		struct condition *condition = &page->conditions[page->condition_count++];
		condition->column = cdr_column(name);
		condition->text = bytes_of_string(text);
		if (is_number && number_parse(&condition->number, condition->text, false,
					      page->core->config->node.country_code, NULL))
			condition->number.digits[0] = '\0';
	}
	return true;
}

/*
 * Each further read waits its turn behind the traffic, in Redis and here. So the first asks a log
 * for as much of the page as it has had of the records before the cursor.
 */
static size_t first_step(const struct page *page, size_t shard)
{
	double all = 0;
	for (size_t i = 0; i < STORE_SHARDS; i++)
		all += (double)page->cursor.passed[i];
	double share = all > 0 ? (double)page->cursor.passed[shard] / all : 0;
	return MAX(FIRST_CHUNK, (size_t)((double)page->limit * MAX(share, 1.0 / 8)));
}

static bool read_query(struct page *page)
{
	const char *names[ARRAY_SIZE(filters) + 6] = { "since", "until", "limit", "format",
						       "after" };
	for (size_t i = 0; i < ARRAY_SIZE(filters); i++)
		names[5 + i] = filters[i].name;
	struct http_request *request = page->request;
	const char *after = http_query(request, "after");
	int choice = FORMAT_JSON;
	if (!api_query_choice(request, "format", WORDS("json", "csv", "jsonl"), &choice))
		return false;
	page->format = (enum format)choice;
	page->limit = choice == FORMAT_JSON ? DEFAULT_LIMIT : API_LIMIT_MAX;
	if (after && *after && !cdr_cursor_parse(&page->cursor, after)) {
		api_refuse_field(request, 400, "after",
				 "after must be the `next` of an earlier page");
		return false;
	}
	if (!api_query_known(request, names) || !api_query_limit(request, &page->limit))
		return false;
	for (size_t i = 0; i < STORE_SHARDS; i++)
		page->logs[i] =
			(struct log){ page, &page->cursor.passed[i], .step = first_step(page, i),
				      .may_skip = !after || !*after };
	return api_query_time(request, "since", &page->since_ms) &&
	       api_query_time(request, "until", &page->until_ms) && read_filters(page);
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
	};
	if (!read_query(page)) {
		page_free(page);
		return;
	}
	if (page->format == FORMAT_CSV)
		cdr_write_csv_header(&page->body);
	else if (page->format == FORMAT_JSON)
		buf_add_string(&page->body, "{\"items\":[");
	for (unsigned shard = 0; shard < STORE_SHARDS; shard++)
		read_log(page, &page->logs[shard]);
}

static void add_metrics(struct metrics_page *page, struct gateway *gateway)
{
	if (!gateway->billing)
		return;
	const struct filer_stats *stats = filer_stats(gateway->billing->filer);
	metric_single(page, "cdr_files_total", "CDR files written.", stats->files);
	metric_single(page, "cdr_files_failing", "1 while CDR files cannot be written.",
		      *stats->failure.text != '\0');
	metric_single(page, "cdrs_unfiled", "CDRs that are in no file yet.", stats->unfiled);
}

static void add_alert(json_t *status, struct gateway *gateway)
{
	const char *failure =
		gateway->billing ? filer_stats(gateway->billing->filer)->failure.text : "";
	if (*failure)
		api_add_alert(status, "cdr_files", "billing", failure);
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/cdrs", get_cdrs, .access = API_VIEWER },
};

API_DESCRIPTION(cdrs);

const struct api_routes cdr_routes = {
	rows,
	ARRAY_SIZE(rows),
	.description = cdrs_description,
	.metrics = add_metrics,
	.status = add_alert,
};
