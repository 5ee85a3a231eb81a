/* ismg route */
#include "mgmt/api/route.h"

#include <stdio.h>

#include "mgmt/cli/client.h"
#include "mgmt/cli/commands.h"
#include "mgmt/cli/config_file.h"
#include "mgmt/cli/table.h"

static const struct table_column link_columns[] = {
	{ "LINK", "name" },
	{ "ROLE", "role" },
	{ "STATE", "state" },
	{ "COST", "cost" },
	{ "SHARE %", "share_percent" },
	{ 0 },
};

static const struct table_column candidate_columns[] = {
	{ "ROUTE", "route" },
	{ "PREFIX", "prefix" },
	{ "FROM", "source" },
	{ "VERDICT", "verdict" },
	{ 0 },
};

static int ask_file(const char *path, const struct route_question *question, json_t **answer)
{
	struct config *config = cli_load_config(path);
	if (!config)
		return CLI_WRONG;
	const char *field;
	struct why why;
	*answer = route_explain(config, question, NULL, NULL, &field, &why);
	config_free(config);
	return *answer ? CLI_DONE : cli_fail(CLI_WRONG, "%s", why.text);
}

static int ask_gateway(struct api_client *client, const struct route_question *question,
		       json_t **answer)
{
	struct buf path = { 0 };
	struct why why;
	buf_add_string(&path, "/v1/route");
	api_add_parameter(&path, "to", question->to);
	api_add_parameter(&path, "account", question->account);
	api_add_parameter(&path, "from", question->from);
	api_add_parameter(&path, "service_id", question->service_id);
	api_add_parameter(&path, "kind", question->kind);
	api_add_parameter(&path, "text", question->text);
	int status = api_client_call(client, &(struct api_call){ .path = buf_string(&path) },
				     answer, &why);
	api_client_close(client);
	buf_free(&path);
	return status ? cli_fail(status, "%s", why.text) : CLI_DONE;
}

static bool has(const json_t *answer, const char *key)
{
	return *api_string(answer, key);
}

static void print_answer(const json_t *answer)
{
	printf("%s ", api_string(answer, "to"));
	if (has(answer, "route"))
		printf("takes route %s, by the prefix %s.\n\n", api_string(answer, "route"),
		       api_string(answer, "prefix"));
	else if (has(answer, "account"))
		printf("goes to account %s.\n", api_string(answer, "account"));
	else if (has(answer, "gns"))
		printf("has no route here, so link %s asks the GNS.\n", api_string(answer, "gns"));
	else if (!strcmp(api_string(answer, "alias"), "group"))
		puts("is an alias, and each of its numbers is routed by itself.");
	else
		puts(has(answer, "alias") ? "is an alias for a broadcast, which goes to every CBC."
					  : "has no route.");
	table_print(json_object_get(answer, "links"), link_columns);
	if (json_array_size(json_object_get(answer, "candidates")))
		putchar('\n');
	table_print(json_object_get(answer, "candidates"), candidate_columns);
}

int route_main(int argc, char **argv)
{
	struct route_question question = { 0 };
	struct api_client client = { 0 };
	const char *path = NULL;
	bool as_json = false;
	const struct cli_option options[] = {
		{ "account", 'a', "NAME", "the account that sends", .text = &question.account },
		{ "from", 'f', "SENDER", "by default the account's", .text = &question.from },
		{ "service", 0, "ID", "the service id", .text = &question.service_id },
		{ "kind", 'k', "KIND",
		  "mt (the default), push, or mo for an inbound message to NUMBER",
		  .text = &question.kind },
		{ "text", 't', "TEXT", "of an inbound message, for its keyword",
		  .text = &question.text },
		{ "config", 'c', "FILE", "ask this file instead of a running gateway",
		  .text = &path },
		API_CLIENT_OPTION(&client),
		{ "json", .help = "print the answer as JSON", .flag = &as_json },
		{ 0 },
	};
	const struct cli_usage usage = {
		.command = "route",
		.arguments = "NUMBER",
		.about =
			"Explains which route and links a message to NUMBER would take, and sends\n"
			"nothing. The exit status is 1 if it has nowhere to go.",
		.options = options,
		.examples = "ismg route 13800138000 --account 901234\n"
			    "ismg route 10690001 --kind mo --text 'VOTE 3' -c ismg.conf",
	};
	if (cli_parse(&usage, argc, argv) != 1)
		return cli_fail(CLI_WRONG, "give one number; see ismg route --help");
	question.to = argv[0];

	json_t *answer;
	int status = path ? ask_file(path, &question, &answer)
			  : ask_gateway(&client, &question, &answer);
	if (status)
		return status;
	(as_json ? table_print_json : print_answer)(answer);
	bool goes = has(answer, "route") || has(answer, "account") || has(answer, "gns") ||
		    has(answer, "alias");
	json_decref(answer);
	return goes ? CLI_DONE : CLI_FAILED;
}
