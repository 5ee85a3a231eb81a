/* ismg cdr: billing records and their totals. */
#include "mgmt/cli/cdr.h"

#include <stdio.h>

#include "billing/totals.h"
#include "gw/net/http_client.h"
#include "gw/net/http_form.h"
#include "mgmt/cli/client.h"
#include "mgmt/cli/commands.h"
#include "mgmt/cli/table.h"

static void print_raw(void *arg, const struct http_answer *answer)
{
	fwrite(answer->body.ptr, 1, answer->body.len, stdout);
}

static void print_totals(const json_t *rows)
{
	struct table_column columns[DIMENSIONS + 4] = {
		[DIMENSIONS] = { "messages", "messages" },
		{ "parts", "parts" },
		{ "amount", "amount" },
	};
	for (size_t i = 0; i < DIMENSIONS; i++)
		columns[i] = (struct table_column){ dimension_names[i], dimension_names[i] };
	table_print(rows, columns);
}

/* Frees path, and closes the client. */
static int show(struct api_client *client, struct buf *path, bool csv)
{
	api_add_parameter(path, "format", csv ? "csv" : "json");
	struct api_call call = { .path = buf_string(path), .take_raw = csv ? print_raw : NULL };
	json_t *answer, *total;
	struct why why;
	int status = api_client_call(client, &call, &answer, &why);
	api_client_close(client);
	buf_free(path);
	if (status)
		return cli_fail(status, "%s", why.text);
	const json_t *items = json_object_get(answer, "items");
	if (json_array_size(items))
		print_totals(items);
	else if (!csv)
		puts("No records in that time.");
	size_t i;
	json_array_foreach(json_object_get(answer, "totals"), i, total)
		if (*api_string(total, "currency"))
			printf("\nTotal for %s: %s %s\n", api_string(answer, "period"),
			       api_string(total, "amount"), api_string(total, "currency"));
	json_decref(answer);
	return fflush(stdout) ? cli_fail(CLI_FAILED, "cannot write the output") : CLI_DONE;
}

static int report_main(int argc, char **argv)
{
	struct api_client client = { 0 };
	const char *by = "day,account", *since = NULL, *until = NULL, *account = NULL;
	bool csv = false;
	const struct cli_option options[] = {
		{ "by", 0, "LIST",
		  "any of month, day, hour, account, kind, status, link, tariff, tariff_version, "
		  "rule and payment",
		  .text = &by },
		{ "since", 0, "TIME", "a date or a whole hour (default: the start of this month)",
		  .text = &since },
		{ "until", 0, "TIME", "likewise; not included", .text = &until },
		{ "account", 'a', "NAME", "only this account", .text = &account },
		{ "csv", 0, NULL, "print CSV", .flag = &csv },
		API_CLIENT_OPTION(&client),
		{ 0 },
	};
	cli_parse(&(struct cli_usage){ "cdr report", NULL,
				       "Shows messages, parts and amounts from the running totals.",
				       options,
				       "ismg cdr report --by hour,link,status --since 2026-12-21" },
		  argc, argv);
	struct buf path = { 0 };
	buf_add_string(&path, "/v1/reports");
	api_add_parameter(&path, "by", by);
	api_add_parameter(&path, "since", since);
	api_add_parameter(&path, "until", until);
	api_add_parameter(&path, "account", account);
	return show(&client, &path, csv);
}

static int statement_main(int argc, char **argv)
{
	struct api_client client = { 0 };
	const char *period = NULL;
	bool csv = false;
	const struct cli_option options[] = {
		{ "period", 'p', "DATE", "a month or a day (default: this month)",
		  .text = &period },
		{ "csv", 0, NULL, "print CSV", .flag = &csv },
		API_CLIENT_OPTION(&client),
		{ 0 },
	};
	if (cli_parse(&(struct cli_usage){ "cdr statement", "ACCOUNT",
					   "Shows what an account was charged, rule by rule.",
					   options, "ismg cdr statement 901234 --period 2026-12" },
		      argc, argv) != 1)
		return cli_fail(CLI_WRONG, "name one account");
	struct buf path = { 0 };
	buf_add_string(&path, "/v1/accounts/");
	percent_encode(&path, bytes_of_string(argv[0]));
	buf_add_string(&path, "/statement");
	api_add_parameter(&path, "period", period);
	return show(&client, &path, csv);
}

int cdr_main(int argc, char **argv)
{
	static const struct cli_command commands[] = {
		{ "export", "write the records of any range as CSV or JSON lines",
		  cdr_export_main },
		{ "report", "show traffic by account, link, status, hour and more", report_main },
		{ "statement", "show what an account was charged in a month or a day",
		  statement_main },
		{ "verify", "check statements and balances against the records", cdr_verify_main },
		{ 0 },
	};
	return cli_dispatch("cdr", "Billing records of a running gateway.", commands, argc, argv);
}
