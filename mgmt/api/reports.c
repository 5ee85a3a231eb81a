/* Traffic reports and statements, summed from the running totals of each day. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/escape.h"
#include "gw/store/totals.h"
#include "mgmt/api/routes.h"

#define DAY_MS INT64_C(86400000)

enum {
	ROWS_MAX = 50000,
	DAYS_AT_ONCE = 32, /* so that a month takes one round trip to Redis */
};

static const enum dimension filters[] = { DIMENSION_ACCOUNT, DIMENSION_KIND, DIMENSION_STATUS,
					  DIMENSION_LINK };

struct report {
	struct http_request *request;
	struct core *core;
	enum dimension by[DIMENSIONS];
	size_t by_count;
	const char *wanted[DIMENSIONS];
	int64_t since_ms;
	int64_t until_ms;
	int csv;
	const char *period; /* of a statement */

	struct day {
		struct totals_reading reading;
		struct report *report;
	} days[DAYS_AT_ONCE];
	unsigned open_days;
	int err;
	int64_t day_ms; /* a time in the day to read next */
	struct buf label;
	struct totals totals;
};

static int64_t midnight_of(int64_t ms)
{
	struct civil date = civil_local(ms);
	return civil_local_to_ms(&(struct civil){ date.year, date.month, .day = date.day });
}

/* By way of noon, since a day may have 23 or 25 hours. */
static int64_t next_midnight(int64_t ms)
{
	return midnight_of(midnight_of(ms) + DAY_MS + DAY_MS / 2);
}

static int64_t month_start(int year, int month)
{
	return civil_local_to_ms(
		&(struct civil){ year + (month > 12), (month - 1) % 12 + 1, .day = 1 });
}

static int64_t oldest_kept_ms(const struct report *report)
{
	return midnight_of(clock_wall_ms() - report->core->config->billing.totals_days * DAY_MS);
}

static void take_sum(struct totals_reading *reading, const struct total_key *key,
		     enum measure measure, int64_t value)
{
	struct report *report = CONTAINER_OF(reading, struct day, reading)->report;
	if (key->hour_ms < report->since_ms || key->hour_ms >= report->until_ms ||
	    report->totals.rows.count > ROWS_MAX)
		return;
	for (int i = DIMENSION_ACCOUNT; i < DIMENSIONS; i++)
		if (report->wanted[i] &&
		    !bytes_equal(key->values[i], bytes_of_string(report->wanted[i])))
			return;
	report->label.len = 0;
	total_key_label(&report->label, key, report->by, report->by_count);
	totals_row(&report->totals, buf_bytes(&report->label))->sums[measure] += value;
}

static void write_csv(struct buf *out, const struct report *report)
{
	char amount[MONEY_TEXT_SIZE];
	buf_add_string(out, "\xef\xbb\xbf");
	for (size_t i = 0; i < report->by_count; i++)
		buf_printf(out, "%s,", dimension_names[report->by[i]]);
	buf_add_string(out, "messages,parts,amount\r\n");
	for (size_t i = 0; i < report->totals.rows.count; i++) {
		const struct total *row = report->totals.rows.items[i];
		for (struct bytes label = bytes_of_string(row->label); label.len;) {
			escape_csv(out, total_label_next(&label));
			buf_add_u8(out, ',');
		}
		buf_printf(out, "%lld,%lld,%s\r\n", (long long)row->sums[MEASURE_MESSAGES],
			   (long long)row->sums[MEASURE_PARTS],
			   money_format(amount, row->sums[MEASURE_AMOUNT]));
	}
}

static void write_json_rows(struct buf *out, const struct totals *totals, const enum dimension *by)
{
	char amount[MONEY_TEXT_SIZE];
	buf_add_u8(out, '[');
	for (size_t i = 0; i < totals->rows.count; i++) {
		const struct total *row = totals->rows.items[i];
		struct bytes label = bytes_of_string(row->label);
		buf_add_string(out, i ? ",{" : "{");
		for (const enum dimension *dimension = by; label.len; dimension++) {
			buf_printf(out, "\"%s\":", dimension_names[*dimension]);
			escape_json(out, total_label_next(&label));
			buf_add_u8(out, ',');
		}
		buf_printf(out, "\"messages\":%lld,\"parts\":%lld,\"amount\":\"%s\"}",
			   (long long)row->sums[MEASURE_MESSAGES],
			   (long long)row->sums[MEASURE_PARTS],
			   money_format(amount, row->sums[MEASURE_AMOUNT]));
	}
	buf_add_u8(out, ']');
}

/* A statement's rows start with their currency. */
static void write_statement_members(struct buf *out, const struct report *report)
{
	struct totals sums = { 0 };
	for (size_t i = 0; i < report->totals.rows.count; i++) {
		const struct total *row = report->totals.rows.items[i];
		struct total *sum =
			totals_row(&sums, bytes_of(row->label, strcspn(row->label, "\t") + 1));
		for (enum measure measure = 0; measure < MEASURES; measure++)
			sum->sums[measure] += row->sums[measure];
	}
	buf_add_string(out, "\"account\":");
	escape_json(out, bytes_of_string(report->wanted[DIMENSION_ACCOUNT]));
	buf_printf(out, ",\"period\":\"%s\",\"totals\":", report->period);
	write_json_rows(out, &sums, report->by);
	totals_free(&sums);
}

static void write_json(struct buf *out, const struct report *report)
{
	char since[CIVIL_TEXT_SIZE];
	buf_add_u8(out, '{');
	if (report->period)
		write_statement_members(out, report);
	else
		buf_printf(out, "\"since\":\"%s\",\"next\":null",
			   civil_format_local(since, report->since_ms));
	buf_add_string(out, ",\"items\":");
	write_json_rows(out, &report->totals, report->by);
	buf_add_string(out, "}\n");
}

static void finish(struct report *report, int err)
{
	struct totals totals = report->totals;
	struct buf body = { 0 };
	buf_free(&report->label);
	totals_sort(&totals);
	if (err) {
		api_reply_store_error(report->request, err);
	} else if (totals.rows.count > ROWS_MAX) {
		http_reply_problem(
			report->request, 422,
			"the report has over %d rows: shorten its range, or group by less",
			ROWS_MAX);
	} else if (report->csv) {
		write_csv(&body, report);
		api_reply_csv(report->request, report->period ? "statement" : "report",
			      buf_bytes(&body));
	} else {
		write_json(&body, report);
		http_reply(report->request, 200, "application/json", buf_bytes(&body));
	}
	totals_free(&totals);
	buf_free(&body);
}

static void read_next_days(struct report *report);

static void on_day_read(struct totals_reading *reading, int err)
{
	struct report *report = CONTAINER_OF(reading, struct day, reading)->report;
	report->err = err ? err : report->err;
	if (!--report->open_days)
		read_next_days(report);
}

static void read_next_days(struct report *report)
{
	int err = report->core->draining ? -EIO : report->err;
	if (err || report->day_ms >= report->until_ms || report->totals.rows.count > ROWS_MAX) {
		finish(report, err);
		return;
	}
	while (report->open_days < DAYS_AT_ONCE && report->day_ms < report->until_ms) {
		struct day *day = &report->days[report->open_days++];
		*day = (struct day){ { .take = take_sum, .done = on_day_read }, report };
		store_totals_read(report->core->store, report->day_ms, &day->reading);
		report->day_ms = MAX(next_midnight(report->day_ms), report->day_ms + 1);
	}
}

static void run(struct report *report)
{
	report->since_ms = MAX(report->since_ms, oldest_kept_ms(report));
	report->until_ms = MIN(report->until_ms, clock_wall_ms() + DAY_MS);
	report->day_ms = report->since_ms;
	read_next_days(report);
}

/* It lives in the request's memory, and covers this month until it is told otherwise. */
static struct report *report_new(struct http_request *request, struct gateway *gateway)
{
	struct report *report = http_alloc(request, sizeof(*report));
	struct civil today = civil_local(clock_wall_ms());
	report->request = request;
	report->core = gateway->core;
	report->since_ms = month_start(today.year, today.month);
	report->until_ms = INT64_MAX;
	return report;
}

static void group_by(struct report *report, enum dimension dimension)
{
	for (size_t i = 0; i < report->by_count; i++)
		if (report->by[i] == dimension)
			return;
	report->by[report->by_count++] = dimension;
}

/* Amounts in different currencies are never added up. */
static bool read_grouping(struct report *report)
{
	const char *text = http_query(report->request, "by");
	for (text = text ? text : "day,account"; *text; text += strspn(text, ", ")) {
		struct bytes word = bytes_of(text, strcspn(text, ", "));
		enum dimension found = 0;
		while (found < DIMENSIONS &&
		       !bytes_equal(word, bytes_of_string(dimension_names[found])))
			found++;
		if (found == DIMENSIONS) {
			api_refuse_field(
				report->request, 400, "by",
				"by is a list of month, day, hour, account, kind, status, link, "
				"tariff, tariff_version, rule and payment");
			return false;
		}
		group_by(report, found);
		text += word.len;
	}
	group_by(report, DIMENSION_CURRENCY);
	return true;
}

static bool read_whole_hour(struct http_request *request, const char *name, int64_t *ms)
{
	if (!http_query(request, name))
		return true;
	if (!api_query_time(request, name, ms))
		return false;
	struct civil time = civil_local(*ms);
	if (time.minute || time.second || time.ms)
		api_refuse_field(request, 400, name, "%s: totals are kept by the whole local hour",
				 name);
	return !time.minute && !time.second && !time.ms;
}

static void get_report(struct http_request *request, void *user)
{
	struct report *report = report_new(request, user);
	if (!api_query_known(request, WORDS("since", "until", "by", "format", "account", "kind",
					    "status", "link")))
		return;
	for (size_t i = 0; i < ARRAY_SIZE(filters); i++)
		report->wanted[filters[i]] = http_query(request, dimension_names[filters[i]]);
	if (http_query(request, "until"))
		report->since_ms = 0;
	if (api_query_choice(request, "format", WORDS("json", "csv"), &report->csv) &&
	    api_query_choice(request, "kind", KIND_WORDS, &(int){ 0 }) &&
	    api_query_choice(request, "status", STATUS_WORDS, &(int){ 0 }) &&
	    read_whole_hour(request, "since", &report->since_ms) &&
	    read_whole_hour(request, "until", &report->until_ms) && read_grouping(report))
		run(report);
}

static bool read_period(struct report *report)
{
	char text[CIVIL_TEXT_SIZE];
	size_t len = strlen(report->period);
	bool is_month = len == strlen("2026-12");
	snprintf(text, sizeof(text), "%.10s%sT00:00:00Z", report->period, is_month ? "-01" : "");
	int64_t ms;
	if (len > strlen("2026-12-21") || civil_parse(&ms, bytes_of_string(text), NULL))
		return false;
	struct civil date = civil_from_ms(ms, 0);
	report->since_ms = civil_local_to_ms(&date);
	report->until_ms =
		is_month ? month_start(date.year, date.month + 1) : next_midnight(report->since_ms);
	return true;
}

/* An account that has been removed still has its statements. */
static void get_statement(struct http_request *request, void *user)
{
	static const enum dimension lines[] = { DIMENSION_CURRENCY, DIMENSION_KIND,
						DIMENSION_TARIFF,   DIMENSION_TARIFF_VERSION,
						DIMENSION_RULE,	    DIMENSION_PAYMENT };
	struct report *report = report_new(request, user);
	if (!api_query_known(request, WORDS("period", "format")) ||
	    !api_query_choice(request, "format", WORDS("json", "csv"), &report->csv))
		return;
	report->wanted[DIMENSION_ACCOUNT] = http_param(request, "name");
	report->period = http_query(request, "period");
	if (!report->period) {
		char *month = http_alloc(request, CIVIL_TEXT_SIZE);
		civil_format_local(month, clock_wall_ms());
		month[strlen("2026-12")] = '\0';
		report->period = month;
	}
	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		group_by(report, lines[i]);
	if (!read_period(report))
		api_refuse_field(request, 400, "period",
				 "period must be like 2026-12 or 2026-12-21");
	else if (report->since_ms < oldest_kept_ms(report))
		http_reply_problem(request, 410,
				   "totals are kept for billing.totals_days, which is %d",
				   report->core->config->billing.totals_days);
	else
		run(report);
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/reports", get_report, .access = API_VIEWER },
	{ VERB_GET, "/v1/accounts/{name}/statement", get_statement, .access = API_VIEWER },
};

API_DESCRIPTION(reports);

const struct api_routes report_routes = { rows, ARRAY_SIZE(rows),
					  .description = reports_description };
