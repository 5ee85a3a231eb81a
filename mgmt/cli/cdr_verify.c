/*
 * ismg cdr verify. Totals only grow, so each is read before and after the records, and what the
 * records add up to must lie between. Where no traffic ended meanwhile, that is equality.
 */
#include "mgmt/cli/cdr.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/civil.h"
#include "base/clock.h"
#include "base/decimal.h"
#include "base/escape.h"
#include "billing/money.h"
#include "billing/totals.h"
#include "gw/net/http_form.h"
#include "mgmt/cli/cdr_source.h"

#define HOUR_MS INT64_C(3600000)
#define WEEK_MS (HOUR_MS * 24 * 7)
#define EVER "1970-01-02"

/* What is compared, after the day. */
static const char *const groups[] = { "account", "status", "rule", "payment", "currency" };

struct audit {
	struct cdr_source source;
	const char *since; /* from the command line, or NULL */
	int64_t since_ms;
	int columns[ARRAY_SIZE(groups)];
	struct totals before, records, after;
	struct buf label, space;
	size_t count;
	size_t balances;
	size_t faults;
};

static PRINTF(3, 4) void fault(struct audit *audit, const char *subject, const char *format, ...)
{
	struct buf line = { 0 };
	for (struct bytes rest = bytes_of_string(subject); strchr((const char *)rest.ptr, '\t');) {
		escape_line(&line, total_label_next(&rest));
		buf_add_u8(&line, ' ');
	}
	if (!line.len)
		escape_line(&line, bytes_of_string(subject));
	printf("MISMATCH %s: ", buf_string(&line));
	buf_free(&line);
	va_list args;
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	putchar('\n');
	audit->faults++;
}

static int64_t money_in(const json_t *object, const char *key)
{
	int64_t amount = 0;
	money_parse(&amount, bytes_of_string(api_string(object, key)), NULL);
	return amount;
}

/* Frees path. */
static int get(struct audit *audit, struct buf *path, json_t **answer, struct why *why)
{
	struct api_call call = { .path = buf_string(path) };
	int status = api_client_call(&audit->source.client, &call, answer, why);
	buf_free(path);
	return status;
}

/* until may be NULL. */
static int get_totals(struct audit *audit, const char *since, const char *until, json_t **report,
		      struct why *why)
{
	struct buf path = { 0 };
	buf_add_string(&path, "/v1/reports?by=day,account,status,rule,payment");
	api_add_parameter(&path, "since", since);
	api_add_parameter(&path, "until", until);
	return get(audit, &path, report, why);
}

/* An empty report says from when the gateway still has totals. */
static int find_start(struct audit *audit, struct why *why)
{
	json_t *report;
	int status = get_totals(audit, audit->since ? audit->since : EVER, EVER, &report, why);
	if (status)
		return status;
	civil_parse(&audit->since_ms, bytes_of_string(api_string(report, "since")), NULL);
	json_decref(report);
	return CLI_DONE;
}

static void take_totals(struct audit *audit, struct totals *totals, const json_t *report)
{
	json_t *item;
	size_t index;
	json_array_foreach(json_object_get(report, "items"), index, item) {
		audit->label.len = 0;
		buf_printf(&audit->label, "%s\t", api_string(item, "day"));
		for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
			buf_printf(&audit->label, "%s\t", api_string(item, groups[i]));
		struct total *row = totals_row(totals, buf_bytes(&audit->label));
		row->sums[MEASURE_MESSAGES] = api_integer(item, "messages");
		row->sums[MEASURE_PARTS] = api_integer(item, "parts");
		row->sums[MEASURE_AMOUNT] = money_in(item, "amount");
	}
}

/* A week at a time, since a report holds only so many rows. */
static int read_totals(struct audit *audit, struct totals *totals, struct why *why)
{
	char since[CIVIL_TEXT_SIZE], until[CIVIL_TEXT_SIZE];
	civil_format(since, audit->since_ms, 0);
	for (int64_t until_ms = audit->since_ms + WEEK_MS;; until_ms += WEEK_MS) {
		bool last = until_ms > clock_wall_ms();
		civil_format(until, until_ms, 0);
		until[strlen("2026-12-21")] = '\0';
		json_t *report;
		int status = get_totals(audit, since, last ? NULL : until, &report, why);
		if (status)
			return status;
		take_totals(audit, totals, report);
		json_decref(report);
		if (last)
			return CLI_DONE;
		memcpy(since, until, sizeof(since));
	}
}

static int take(struct cdr_source *source, struct bytes lines, bool from_file, struct why *why)
{
	struct audit *audit = CONTAINER_OF(source, struct audit, source);
	int time_column = cdr_column("finished_at"), parts_column = cdr_column("parts");
	int amount_column = cdr_column("amount");
	while (lines.len) {
		struct bytes fields[CDR_FIELDS_MAX];
		cdr_split_line(&lines, fields, &audit->space);
		int64_t ms, amount;
		uint64_t parts;
		if (civil_parse(&ms, fields[time_column], NULL) ||
		    money_parse(&amount, fields[amount_column], NULL) ||
		    !decimal_parse(&parts, fields[parts_column]))
			return why_set(why, CLI_FAILED,
				       "a record cannot be read: a file has been changed");
		if (ms < audit->since_ms)
			continue;
		audit->label.len = 0;
		buf_add(&audit->label, bytes_of(fields[time_column].ptr, strlen("2026-12-21")));
		for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
			buf_add_u8(&audit->label, '\t');
			buf_add(&audit->label, fields[audit->columns[i]]);
		}
		buf_add_u8(&audit->label, '\t');
		struct total *row = totals_row(&audit->records, buf_bytes(&audit->label));
		row->sums[MEASURE_MESSAGES]++;
		row->sums[MEASURE_PARTS] += (int64_t)parts;
		row->sums[MEASURE_AMOUNT] += amount;
		audit->count++;
	}
	return CLI_DONE;
}

static void compare_row(struct audit *audit, const struct total *after)
{
	struct bytes label = bytes_of_string(after->label);
	const int64_t *least = totals_row(&audit->before, label)->sums;
	const int64_t *own = totals_row(&audit->records, label)->sums;
	bool agree = true;
	for (enum measure m = 0; m < MEASURES; m++)
		agree &= least[m] <= own[m] && own[m] <= after->sums[m];
	char amounts[2][MONEY_TEXT_SIZE];
	if (!agree)
		fault(audit, after->label,
		      "the records have %lld messages, %lld parts, %s; the statement %lld, %lld, "
		      "%s",
		      (long long)own[MEASURE_MESSAGES], (long long)own[MEASURE_PARTS],
		      money_format(amounts[0], own[MEASURE_AMOUNT]),
		      (long long)after->sums[MEASURE_MESSAGES],
		      (long long)after->sums[MEASURE_PARTS],
		      money_format(amounts[1], after->sums[MEASURE_AMOUNT]));
}

/* Totals are by the hour, so one whose first records are gone cannot be compared. */
static int64_t first_whole_hour(const struct cdr_source *source)
{
	int64_t local_ms = source->complete_since_ms + source->complete_offset * INT64_C(1000);
	return source->complete_since_ms + (HOUR_MS - local_ms % HOUR_MS) % HOUR_MS;
}

static int verify_statements(struct audit *audit, struct why *why)
{
	int status = cdr_source_open(&audit->source, why);
	if (!status)
		status = find_start(audit, why);
	if (!status && audit->since_ms < audit->source.complete_since_ms) {
		char since[CIVIL_TEXT_SIZE];
		audit->since_ms = first_whole_hour(&audit->source);
		printf("Not checked: statements before %s, whose records are %s.\n",
		       civil_format(since, audit->since_ms, audit->source.complete_offset),
		       audit->source.files ? "not all in that folder"
					   : "in the CDR files (see --dir)");
	}
	if (!status)
		status = read_totals(audit, &audit->before, why);
	if (!status)
		status = cdr_source_read(&audit->source, why);
	if (!status)
		status = read_totals(audit, &audit->after, why);
	if (status)
		return status;
	for (size_t i = 0; i < audit->records.rows.count; i++)
		totals_row(&audit->after, bytes_of_string(audit->records.rows.items[i]->label));
	totals_sort(&audit->after);
	for (size_t i = 0; i < audit->after.rows.count; i++)
		compare_row(audit, audit->after.rows.items[i]);
	return CLI_DONE;
}

struct ledger_sum {
	int64_t amount;
	int64_t first_ms;
};

/* Of the entries that there were when the balance was read. */
static int sum_ledger(struct audit *audit, const json_t *balance, struct ledger_sum *sum,
		      struct why *why)
{
	long long entries = api_integer(balance, "ledger_entries");
	for (long long after = 0; after < entries; after += 10000) {
		struct buf path = { 0 };
		buf_add_string(&path, "/v1/accounts/");
		percent_encode(&path, bytes_of_string(api_string(balance, "account")));
		buf_printf(&path, "/ledger?after=%lld&limit=%lld", after,
			   MIN(entries - after, 10000));
		json_t *page, *entry;
		int status = get(audit, &path, &page, why);
		if (status)
			return status;
		size_t i;
		json_array_foreach(json_object_get(page, "items"), i, entry) {
			sum->amount += money_in(entry, "amount");
			if (!sum->first_ms)
				civil_parse(&sum->first_ms,
					    bytes_of_string(api_string(entry, "time")), NULL);
		}
		json_decref(page);
	}
	return CLI_DONE;
}

static int64_t sum_of_account(const json_t *list, const char *account, const char *key)
{
	int64_t sum = 0;
	size_t i;
	json_t *item;
	json_array_foreach(json_object_get(list, "items"), i, item)
		if (!strcmp(api_string(item, "account"), account) &&
		    strcmp(api_string(item, "payment"), "postpaid") != 0)
			sum += money_in(item, key);
	return sum;
}

static int verify_balance(struct audit *audit, const json_t *balance, const json_t *earlier,
			  const json_t *report, struct why *why)
{
	const char *account = api_string(balance, "account");
	struct ledger_sum ledger = { 0 };
	int status = sum_ledger(audit, balance, &ledger, why);
	if (status)
		return status;
	char text[MONEY_TEXT_SIZE];
	int64_t charged = money_in(balance, "charged");
	int64_t left = ledger.amount - charged - money_in(balance, "reserved");
	if (left != money_in(balance, "balance") || ledger.amount != money_in(balance, "credited"))
		fault(audit, account,
		      "its ledger less its charges and reservations is %s; its balance %s",
		      money_format(text, left), api_string(balance, "balance"));

	int64_t stated = sum_of_account(report, account, "amount"), kept_ms = 0;
	civil_parse(&kept_ms, bytes_of_string(api_string(report, "since")), NULL);
	bool all_kept = !ledger.first_ms || ledger.first_ms >= kept_ms;
	if (!all_kept)
		printf("Not checked: whether all charges of %s are in statements; it is older than "
		       "they are.\n",
		       account);
	if (stated > charged || (all_kept && stated < sum_of_account(earlier, account, "charged")))
		fault(audit, account,
		      "its prepaid statements come to %s; its balance was charged %s",
		      money_format(text, stated), api_string(balance, "charged"));
	audit->balances++;
	return CLI_DONE;
}

static int verify_balances(struct audit *audit, struct why *why)
{
	static const char *const paths[] = { "/v1/balances",
					     "/v1/reports?by=account,payment&since=" EVER,
					     "/v1/balances" };
	json_t *answers[ARRAY_SIZE(paths)] = { 0 }, *balance;
	int status = CLI_DONE;
	for (size_t i = 0; i < ARRAY_SIZE(paths) && !status; i++)
		status = api_client_call(&audit->source.client,
					 &(struct api_call){ .path = paths[i] }, &answers[i], why);
	size_t index;
	json_array_foreach(json_object_get(answers[2], "items"), index, balance)
		if (!status)
			status = verify_balance(audit, balance, answers[0], answers[1], why);
	for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
		json_decref(answers[i]);
	return status;
}

static void audit_free(struct audit *audit)
{
	cdr_source_close(&audit->source);
	totals_free(&audit->before);
	totals_free(&audit->records);
	totals_free(&audit->after);
	buf_free(&audit->label);
	buf_free(&audit->space);
}

int cdr_verify_main(int argc, char **argv)
{
	struct audit audit = {
		.source = { .path = "/v1/cdrs?format=csv", .bar = true, .take = take },
	};
	const struct cli_option options[] = {
		{ "dir", 0, "DIR", "the CDR files, which are then checked and read first",
		  .text = &audit.source.dir },
		{ "since", 0, "TIME", "compare statements only from this date or hour",
		  .text = &audit.since },
		API_CLIENT_OPTION(&audit.source.client),
		{ 0 },
	};
	cli_parse(
		&(struct cli_usage){
			"cdr verify", NULL,
			"Adds up the records, and compares the result with the statements, and "
			"those\n"
			"with the prepaid balances and their ledgers. Exits with 1 if any differ.",
			options, "ismg cdr verify --dir data/cdr" },
		argc, argv);
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
		audit.columns[i] = cdr_column(groups[i]);
	struct why why;
	int status = verify_statements(&audit, &why);
	if (!status)
		status = verify_balances(&audit, &why);
	if (!status)
		printf("%s: %zu records, %zu files, %zu statement lines, %zu balances\n",
		       audit.faults ? "DIFFERENT" : "OK", audit.count, audit.source.files,
		       audit.after.rows.count, audit.balances);
	audit_free(&audit);
	if (status)
		return cli_fail(status, "%s", why.text);
	return audit.faults ? CLI_FAILED : CLI_DONE;
}
