/* What the demo sends. A new kind of traffic is one row of the table. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "mgmt/cli/table.h"
#include "mgmt/demo/file_push.h"

struct step {
	const char *title;
	int (*run)(struct demo *demo, const struct step *step, struct why *why);
	const char *arguments[16];
	enum demo_port port; /* that the command talks to */
	const char *shows;   /* what a phone or the SP's web server must then show */
	unsigned cdrs;	     /* that it leaves */
};

static void on_command_line(void *who, const char *line)
{
	demo_show(who, line);
}

static bool has_ended(struct demo *demo, void *child)
{
	return child_ended(child);
}

static bool has_seen(struct demo *demo, void *text)
{
	return strstr(buf_string(&demo->seen), text);
}

static void print_command(const char *const *arguments)
{
	printf("   $ ismg");
	for (; *arguments; arguments++) {
		const char *word = *arguments;
		bool plain = !word[strspn(word, "abcdefghijklmnopqrstuvwxyz0123456789-.:/")];
		printf(plain ? " %s" : " '%s'", word);
	}
	putchar('\n');
}

static int run_command(struct demo *demo, const struct step *step, struct why *why)
{
	const char *arguments[ARRAY_SIZE(step->arguments) + 4] = { 0 };
	size_t count = 0;
	for (; step->arguments[count]; count++)
		arguments[count] = step->arguments[count];
	if (step->port != PORT_MGMT && demo->moved[step->port]) {
		arguments[count++] = "--address";
		arguments[count++] = demo->addresses[step->port];
	}
	if (step->port == PORT_SGIP) {
		arguments[count++] = "--listen";
		arguments[count] = demo->addresses[PORT_SGIP_RETURN];
	}
	print_command(arguments);

	struct child child = { on_command_line,
			       .user = step->port == PORT_MGMT ? "operator" : "SP" };
	int err = child_start(&child, demo->base, arguments, why);
	if (!err)
		err = demo_wait(demo, has_ended, &child, "the command", why);
	if (!err && child.status)
		err = why_set(why, -EIO, "the command ended with status %d", child.status);
	child_free(&child);
	return err;
}

static int send_reply(struct demo *demo, const struct step *step, struct why *why)
{
	struct sms_content text = sms_utf8(bytes_of_string(step->shows));
	return smsc_inbound(demo->smsc, "86" DEMO_PHONE, DEMO_SERVICE_CODE, &text, why);
}

static int push_file(struct demo *demo, const struct step *step, struct why *why)
{
	return demo_push_file(demo, why);
}

static bool has_registered(struct demo *demo, void *unused)
{
	return ims_sim_counts(demo->ims)->registered;
}

static int register_and_run(struct demo *demo, const struct step *step, struct why *why)
{
	ims_sim_register(demo->ims, "+86" DEMO_IMS_PHONE);
	int err = demo_wait(demo, has_registered, NULL, "the registration", why);
	return err ? err : run_command(demo, step, why);
}

#define SEND(protocol) "send", "-p", protocol, "--to", DEMO_PHONE

static const struct step steps[] = {
	{ "An SP sends a text over CMPP. The SMSC gets it over SMPP, and the report comes back.",
	  run_command,
	  { SEND("cmpp"), "你好，世界！您的验证码是 4711。" },
	  PORT_CMPP,
	  "你好，世界！您的验证码是 4711。",
	  1 },
	{ "The phone replies, and the gateway posts that to the SP's web server.", send_reply,
	  .shows = "收到，谢谢", .cdrs = 1 },
	{ "The same account works over SGIP,",
	  run_command,
	  { SEND("sgip"), "中国联通 SGIP" },
	  PORT_SGIP,
	  "中国联通 SGIP",
	  1 },
	{ "over SMGP,",
	  run_command,
	  { SEND("smgp"), "中国电信 SMGP" },
	  PORT_SMGP,
	  "中国电信 SMGP",
	  1 },
	{ "over SMPP,",
	  run_command,
	  { SEND("smpp"), "Grüße for 5 €" },
	  PORT_SMPP,
	  "Grüße for 5 €",
	  1 },
	{ "over HTTP with JSON,",
	  run_command,
	  { SEND("http"), "Hello 👋" },
	  PORT_HTTP,
	  "Hello 👋",
	  1 },
	{ "and over Kannel's sendsms interface.",
	  run_command,
	  { SEND("sendsms"), "--no-report", "Hello from a Kannel script" },
	  PORT_HTTP,
	  "Hello from a Kannel script",
	  1 },
	{ "A link sent with PAP reaches the phone as a WAP push, compiled to WSP and WBXML.",
	  run_command,
	  { SEND("pap"), "--push", "http://example.org/news", "今日新闻" },
	  PORT_HTTP,
	  "今日新闻",
	  1 },
	{ "Another phone registers with the IMS core. The same push reaches that one by SIP.",
	  register_and_run,
	  { "send", "-p", "pap", "--to", DEMO_IMS_PHONE, "--push", "http://example.org/news",
	    "今日新闻" },
	  PORT_HTTP,
	  "by SIP MESSAGE",
	  1 },
	{ "An operator broadcasts a test warning, in two languages, to every phone in an area.",
	  run_command,
	  { "broadcast", "send", "--message-id", "4380", "--area", "downtown", "--language", "en",
	    "--text", "This is a test of the warning system.", "--translation",
	    "zh=这是预警系统测试。" },
	  PORT_MGMT,
	  "这是预警系统测试。",
	  1 },
	{ "A link goes to the same area as a Push/CBS message.",
	  run_command,
	  { "broadcast", "send", "--message-id", "40960", "--area", "downtown", "--push-url",
	    "http://example.org/flood", "--text", "Flood map" },
	  PORT_MGMT,
	  "Flood map",
	  1 },
	{ "The map itself goes to a channel by FLUTE. A phone that loses 5% of it asks for repair.",
	  push_file, .shows = "reception reported", .cdrs = 1 },
};

struct cdr_wait {
	size_t count;
	json_t *page;
};

static bool has_cdrs(struct demo *demo, void *arg)
{
	struct cdr_wait *wait = arg;
	json_decref(wait->page);
	wait->page = NULL;
	api_client_call(&demo->api, &(struct api_call){ .path = "/v1/cdrs" }, &wait->page, NULL);
	return json_array_size(json_object_get(wait->page, "items")) >= wait->count;
}

static int show_cdrs(struct demo *demo, size_t count, struct why *why)
{
	static const struct table_column columns[] = {
		{ "ID", "id" },		{ "KIND", "kind" },	    { "PROTOCOL", "protocol" },
		{ "TO", "to" },		{ "PARTS", "parts" },	    { "STATUS", "status" },
		{ "AMOUNT", "amount" }, { "CURRENCY", "currency" }, { 0 },
	};
	struct cdr_wait wait = { .count = count };
	int err = demo_wait(demo, has_cdrs, &wait, "the CDRs", why);
	if (!err) {
		printf("\nEach left a billing record (CDR) in Redis. From %s/v1/cdrs:\n\n",
		       demo->url);
		table_print(json_object_get(wait.page, "items"), columns);
	}
	json_decref(wait.page);
	return err;
}

int demo_run_steps(struct demo *demo, struct why *why)
{
	setenv("ISMG_ACCOUNT", DEMO_ACCOUNT, 1);
	setenv("ISMG_SECRET", DEMO_SECRET, 1);
	setenv("ISMG_TOKEN", DEMO_SECRET, 1);
	setenv("ISMG_URL", demo->url, 1);
	size_t cdrs = 0;
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		const struct step *step = &steps[i];
		printf("\n%zu. %s\n", i + 1, step->title);
		demo->seen.len = 0;
		int err = step->run(demo, step, why);
		if (!err)
			err = demo_wait(demo, has_seen, (void *)step->shows, step->shows, why);
		if (err)
			return err;
		cdrs += step->cdrs;
	}
	return show_cdrs(demo, cdrs, why);
}

void demo_print_invitation(const struct demo *demo)
{
	char program[PATH_MAX] = "";
	if (!realpath("/proc/self/exe", program))
		return;
	*strrchr(program, '/') = '\0';
	printf("\nThe console is at %s/ (user root, password " DEMO_PASSWORD ").\n", demo->url);
	printf("The demo stays up until Ctrl-C, and shows here what the phones get. In another "
	       "terminal:\n\n"
	       "   export PATH=\"%s:$PATH\" ISMG_URL=%s\n"
	       "   export ISMG_ACCOUNT=" DEMO_ACCOUNT " ISMG_SECRET=" DEMO_SECRET
	       " ISMG_TOKEN=" DEMO_SECRET "\n",
	       program, demo->url);
	printf("   ismg send --address %s --to team 'Hello, team'\n", demo->addresses[PORT_CMPP]);
	printf("   ismg broadcast preview -m 4380 -a downtown -t 'This is a test.'\n"
	       "   ismg route 13800138000\n"
	       "   ismg status\n"
	       "   curl -u " DEMO_ACCOUNT ":" DEMO_SECRET " --json '{\"to\": [\"" DEMO_PHONE
	       "\"], \"text\": \"Hi\"}' http://%s/v1/messages\n"
	       "   curl -H \"Authorization: Bearer $ISMG_TOKEN\" "
	       "\"$ISMG_URL/v1/cdrs?format=csv\"\n\n",
	       demo->addresses[PORT_HTTP]);
}
