/* `ismg broadcast`: a client of /v1/broadcasts. */
#include <stdio.h>

#include "gw/net/http_form.h"
#include "mgmt/cli/broadcast_body.h"
#include "mgmt/cli/broadcast_print.h"
#include "mgmt/cli/client.h"
#include "mgmt/cli/commands.h"
#include "mgmt/cli/table.h"

enum {
	OPTION_ROWS_MAX = BODY_OPTION_ROWS + 5
};

/* One sub-command. */
struct verb {
	struct cli_usage usage; /* with `arguments`, it takes an id */
	const char *method;
	const char *suffix; /* of the path */
	bool has_body;
	const char *lead; /* a line before the answer, or NULL */
};

struct run {
	struct api_client client;
	struct body_options body;
	bool json;
	const char *at;
	const char *key;
	const char *state;
	long version;
	long limit;
};

static void print_answer(const struct verb *verb, json_t *answer)
{
	json_t *items = json_object_get(answer, "items");
	if (items) {
		broadcast_print_list(items);
		if (!json_array_size(items))
			puts("No broadcasts.");
		if (*api_string(answer, "next"))
			puts("There are more; see --limit.");
		return;
	}
	const char *effect = api_string(answer, "effect");
	if (verb->lead)
		printf("%s\n", verb->lead);
	if (!strcmp(effect, "none"))
		puts("This changes nothing: it is a repeat, or a later alert has taken its place.");
	else if (verb->lead && strcmp(effect, "create") != 0)
		printf("It would %s this broadcast:\n", effect);
	broadcast_print(answer);
}

static int call(const struct verb *verb, struct run *run, const char *id)
{
	struct buf path = { 0 }, header = { 0 }, body = { 0 };
	struct api_call request = { .method = verb->method };
	char limit[24];
	buf_add_string(&path, id ? "/v1/broadcasts/" : "/v1/broadcasts");
	percent_encode(&path, bytes_of_string(id ? id : ""));
	buf_add_string(&path, verb->suffix);
	snprintf(limit, sizeof(limit), "%ld", run->limit);
	api_add_parameter(&path, "limit", run->limit ? limit : NULL);
	api_add_parameter(&path, "state", run->state);
	api_add_parameter(&path, "at", run->at);
	if (run->key)
		buf_printf(&header, "Idempotency-Key: %s", run->key);
	else if (run->version)
		buf_printf(&header, "If-Match: \"%ld\"", run->version);

	int status =
		verb->has_body ? body_make(&body, &request.content_type, &run->body) : CLI_DONE;
	request.path = buf_string(&path);
	request.header = header.len ? buf_string(&header) : NULL;
	request.body = buf_bytes(&body);
	json_t *answer = NULL;
	struct why why;
	if (!status && (status = api_client_call(&run->client, &request, &answer, &why)))
		cli_fail(status, "%s", why.text);
	else if (!status && run->json)
		table_print_json(answer);
	else if (!status)
		print_answer(verb, answer);
	json_decref(answer);
	buf_free(&path);
	buf_free(&header);
	buf_free(&body);
	return status;
}

/* own is the verb's own options, ended by { 0 }. */
static int run_verb(struct verb verb, struct run *run, const struct cli_option *own, int argc,
		    char **argv)
{
	struct cli_option rows[OPTION_ROWS_MAX] = { 0 }, *row = rows;
	run->body = (struct body_options){ .message_id = -1, .repeat_seconds = -1, .count = -1 };
	if (verb.has_body) {
		body_option_rows(rows, &run->body);
		row += BODY_OPTION_ROWS;
	}
	while (own && own->name)
		*row++ = *own++;
	*row++ = (struct cli_option){ "json", 0, NULL, "print the gateway's answer",
				      .flag = &run->json };
	*row = (struct cli_option)API_CLIENT_OPTION(&run->client);
	verb.usage.options = rows;

	int count = cli_parse(&verb.usage, argc, argv), status;
	if (verb.usage.arguments && (count != 1 || !*argv[0]))
		status = cli_fail(CLI_WRONG,
				  "give the id of one broadcast; `ismg broadcast list` shows them");
	else
		status = call(&verb, run, count ? argv[0] : NULL);
	api_client_close(&run->client);
	body_options_free(&run->body);
	return status;
}

#define VERSION_OPTION(run)                                                                        \
	{                                                                                          \
		"version", 0, "N", "only if that is still its latest version",                     \
			.number = &(run).version, .min = 1, .max = INT32_MAX                       \
	}

static int preview_main(int argc, char **argv)
{
	struct run run = { 0 };
	const struct cli_option own[] = {
		{ "at", 0, "TIME", "judge it as of that time", .text = &run.at }, { 0 }
	};
	struct cli_usage usage = {
		"broadcast preview", NULL,
		"Shows the pages, encoding, room left and cells of a broadcast. Sends nothing.",
		NULL,
		"ismg broadcast preview -m 4380 -a downtown -t 'This is a test.'\n"
		"ismg broadcast preview -f alert.xml --at 2026-03-01T14:05:00+01:00"
	};
	return run_verb(
		(struct verb){ usage, "POST", "/preview", true, "A preview: nothing was sent." },
		&run, own, argc, argv);
}

static int send_broadcast_main(int argc, char **argv)
{
	struct run run = { 0 };
	const struct cli_option own[] = { { "key", 0, "TEXT",
					    "makes the command safe to repeat for a day",
					    .text = &run.key },
					  { 0 } };
	struct cli_usage usage = {
		"broadcast send", NULL,
		"Sends a broadcast to every phone in an area. `ismg broadcast show` then tells\n"
		"whether the CBCs accepted it.",
		NULL,
		"ismg broadcast send -m 4380 -a downtown -t 'This is a test.' --language en\n"
		"ismg broadcast send -m 40960 --cell 460-00-4660 --push-url http://example.org/\n"
		"ismg broadcast send -f alert.xml"
	};
	return run_verb((struct verb){ usage, "POST", "", true, NULL }, &run, own, argc, argv);
}

static int update_main(int argc, char **argv)
{
	struct run run = { 0 };
	const struct cli_option own[] = { VERSION_OPTION(run), { 0 } };
	struct cli_usage usage = {
		"broadcast update", "ID",
		"Changes a broadcast; what is not given stays, but new content replaces all of "
		"the\n"
		"old, with its translations and ETWS notification. Phones alert again.",
		NULL, "ismg broadcast update ID -t 'The bridge is open again.'"
	};
	return run_verb((struct verb){ usage, "PUT", "", true, NULL }, &run, own, argc, argv);
}

static int approve_main(int argc, char **argv)
{
	struct run run = { 0 };
	const struct cli_option own[] = { VERSION_OPTION(run), { 0 } };
	struct cli_usage usage = { "broadcast approve", "ID",
				   "Approves a broadcast or an update that someone else wrote.",
				   NULL, NULL };
	return run_verb((struct verb){ usage, "POST", "/approve", false, NULL }, &run, own, argc,
			argv);
}

static int cancel_main(int argc, char **argv)
{
	struct cli_usage usage = { "broadcast cancel", "ID",
				   "Stops a broadcast. Phones keep what they have already shown.",
				   NULL, NULL };
	return run_verb((struct verb){ usage, "DELETE", "", false, NULL }, &(struct run){ 0 }, NULL,
			argc, argv);
}

static int show_main(int argc, char **argv)
{
	struct cli_usage usage = { "broadcast show", "ID",
				   "Shows a broadcast and its state at each CBC.", NULL, NULL };
	return run_verb((struct verb){ usage, "GET", "", false, NULL }, &(struct run){ 0 }, NULL,
			argc, argv);
}

static int list_main(int argc, char **argv)
{
	struct run run = { .limit = 100 };
	const struct cli_option own[] = {
		{ "state", 0, "STATE",
		  "awaiting_approval, scheduled, active, ended, cancelled or failed",
		  .text = &run.state },
		{ "limit", 0, "N", "at most so many", .number = &run.limit, .min = 1, .max = 1000 },
		{ 0 },
	};
	struct cli_usage usage = { "broadcast list", NULL, "Lists broadcasts, newest first.", NULL,
				   NULL };
	return run_verb((struct verb){ usage, "GET", "", false, NULL }, &run, own, argc, argv);
}

int broadcast_main(int argc, char **argv)
{
	static const struct cli_command verbs[] = {
		{ "preview", "show what a broadcast would be, and send nothing", preview_main },
		{ "send", "send a broadcast", send_broadcast_main },
		{ "list", "list broadcasts", list_main },
		{ "show", "show one, with its state at each CBC", show_main },
		{ "update", "change one", update_main },
		{ "approve", "give the second approval", approve_main },
		{ "cancel", "stop one", cancel_main },
		{ 0 },
	};
	return cli_dispatch("broadcast", "Cell broadcasts, through the management API.", verbs,
			    argc, argv);
}
