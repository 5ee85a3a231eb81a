/* ismg status */
#include <stdio.h>

#include "mgmt/cli/client.h"
#include "mgmt/cli/commands.h"
#include "mgmt/cli/table.h"

static const struct table_column alert_columns[] = {
	{ "ALERT", "kind" },
	{ "OBJECT", "object" },
	{ "DETAIL", "detail" },
	{ 0 },
};

static const struct table_column store_columns[] = {
	{ "STORE", "state" },
	{ "COMMITS", "commits" },
	{ "RECONNECTS", "reconnects" },
	{ "REASON", "reason" },
	{ 0 },
};

static const struct table_column message_columns[] = {
	{ "ACCEPTED", "accepted" },   { "REFUSED", "refused" }, { "DELIVERED", "delivered" },
	{ "SENT", "sent" },	      { "FAILED", "failed" },	{ "EXPIRED", "expired" },
	{ "CANCELLED", "cancelled" }, { "UNKNOWN", "unknown" }, { 0 },
};

static const struct table_column link_columns[] = {
	{ "LINK", "name" },	    { "TYPE", "type" },
	{ "STATE", "state" },	    { "BINDS", "connections" },
	{ "QUEUED", "queued" },	    { "IN FLIGHT", "in_flight" },
	{ "SENT", "parts_sent" },   { "REFUSED", "parts_refused" },
	{ "RECEIPTS", "receipts" }, { "INBOUND", "inbound" },
	{ "REASON", "reason" },	    { 0 },
};

static const struct table_column account_columns[] = {
	{ "ACCOUNT", "name" },
	{ "ACCEPTED", "accepted" },
	{ "REPORTS WAITING", "reports_waiting" },
	{ "INBOUND WAITING", "inbound_waiting" },
	{ "CALLBACK ERROR", "callback_error" },
	{ 0 },
};

static const struct table_column connection_columns[] = {
	{ "CONNECTION", "peer" },   { "ACCOUNT", "account" },
	{ "PROTOCOL", "protocol" }, { "VERSION", "version" },
	{ "MODE", "mode" },	    { "SUBMITTED", "submitted" },
	{ "REFUSED", "refused" },   { "DELIVERED", "delivered" },
	{ "SINCE", "since" },	    { 0 },
};

static const struct table_column sgip_columns[] = {
	{ "SGIP RETURN", "address" }, { "ACCOUNT", "account" }, { "STATE", "state" },
	{ "WAITING", "waiting" },     { "ERROR", "error" },	{ 0 },
};

static const struct table_column node_columns[] = {
	{ "NODE", "gateway_code" },
	{ "STATE", "state" },
	{ "HOST", "host" },
	{ "VERSION", "version" },
	{ "CONNECTIONS", "connections" },
	{ "ACCEPTED", "accepted" },
	{ "SEEN", "seen_at" },
	{ 0 },
};

/* A member is an array of rows, or a single one. */
static void print_member(json_t *status, const char *key, const struct table_column *columns)
{
	json_t *member = json_object_get(status, key);
	json_t *rows = json_is_object(member) ? json_pack("[O]", member) : json_incref(member);
	if (json_array_size(rows))
		putchar('\n');
	table_print(rows, columns);
	json_decref(rows);
}

/* A paused link stays bound, so its own state is "up". */
static void mark_paused(json_t *links)
{
	size_t i;
	json_t *link;
	json_array_foreach(links, i, link)
		if (json_is_true(json_object_get(link, "paused")))
			json_object_set_new(link, "state", json_string("paused"));
}

static void print_status(json_t *status)
{
	mark_paused(json_object_get(status, "links"));
	printf("Gateway %s is %s. It runs ismg %s, since %s.\n", api_string(status, "gateway_code"),
	       json_is_true(json_object_get(status, "ready")) ? "ready" : "NOT ready",
	       api_string(status, "version"), api_string(status, "started_at"));
	print_member(status, "alerts", alert_columns);
	print_member(status, "store", store_columns);
	if (json_array_size(json_object_get(status, "nodes")) > 1)
		print_member(status, "nodes", node_columns);
	print_member(status, "messages", message_columns);
	print_member(status, "links", link_columns);
	print_member(status, "accounts", account_columns);
	print_member(status, "connections", connection_columns);
	print_member(status, "sgip_returns", sgip_columns);
}

int status_main(int argc, char **argv)
{
	struct api_client client = { 0 };
	bool as_json = false;
	const struct cli_option options[] = {
		API_CLIENT_OPTION(&client),
		{ "json", .help = "print the answer of /v1/status as it is", .flag = &as_json },
		{ 0 },
	};
	const struct cli_usage usage = {
		.command = "status",
		.about = "Shows a running gateway's store, links, queues and SP connections.\n"
			 "Counts are since its start.",
		.options = options,
	};
	cli_parse(&usage, argc, argv);

	json_t *status;
	struct why why;
	int failed =
		api_client_call(&client, &(struct api_call){ .path = "/v1/status" }, &status, &why);
	api_client_close(&client);
	if (failed)
		return cli_fail(failed, "%s", why.text);
	if (as_json)
		table_print_json(status);
	else
		print_status(status);
	json_decref(status);
	return CLI_DONE;
}
