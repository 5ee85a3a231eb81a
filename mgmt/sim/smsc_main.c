/* `ismg sim smsc`: its options, and what it prints. */
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include <event2/event.h>

#include "base/alloc.h"
#include "base/log.h"
#include "gw/net/loop.h"
#include "mgmt/cli/cli.h"
#include "mgmt/sim/sim.h"
#include "mgmt/sim/smsc.h"

#define HOUR_MS 3600000L

struct run {
	struct smsc *smsc;
	struct smsc_options options;
	struct cli_list inbound;
	const char *fail_status;
	bool quiet, echo;
};

static const char about[] =
	"Runs an SMS centre that speaks SMPP 3.4, and prints what a phone would show.\n"
	"Receipts and inbound messages wait until a bind acknowledges them.\n"
	"On SIGUSR1, and when it ends, it prints its counts as a line of JSON.";

static const char examples[] = "ismg sim smsc --listen 127.0.0.1:2776\n"
			       "ismg sim smsc --rate 100 --delay-ms 50 --receipt-delay-ms 2000\n"
			       "ismg sim smsc --inbound '+8613800138000,10690001,hello'";

/* In the order of their enums. */
static const char *const alphabets[] = { "gsm", "gsm_packed", "ascii", "latin1", NULL };
static const char *const forms[] = { "both", "text", "tlv", "data_sm", "none", NULL };
static const char *const id_forms[] = { "same", "hex_to_decimal", "decimal_to_hex", NULL };
static const char *const states[] = { "ENROUTE", "DELIVRD", "EXPIRED", "DELETED", "UNDELIV",
				      "ACCEPTD", "UNKNOWN", "REJECTD", NULL };

static void parse_options(struct run *run, int argc, char **argv)
{
	struct smsc_options *o = &run->options;
	int alphabet = 0, form = 0, id_form = 0, state = SMPP_DELIVERED - SMPP_ENROUTE;
	const struct cli_option options[] = {
		{ "listen", 'l', "HOST:PORT", "where to listen", .text = &o->address },
		{ "system-id", 0, "NAME", "refuse binds with another", .text = &o->system_id },
		{ "password", 0, "TEXT", "refuse binds with another", .text = &o->password,
		  .secret = true },
		{ "outbind", 0, "HOST:PORT", "also dial this ESME with outbind",
		  .text = &o->outbind },
		{ "alphabet", 0, "NAME", "what data_coding 0 means", .choice = &alphabet,
		  .choices = alphabets },
		{ "delay-ms", 0, "N", "wait before answering a submit", .number = &o->delay_ms,
		  .max = HOUR_MS },
		{ "rate", 0, "N", "throttle above N submits a second", .number = &o->rate,
		  .max = INT32_MAX },
		{ "fail-every", 0, "N", "refuse each Nth submit", .number = &o->fail_every,
		  .max = INT32_MAX },
		{ "fail-status", 0, "STATUS", "the command_status of those refusals",
		  .text = &run->fail_status },
		{ "receipt-delay-ms", 0, "N", "wait before a receipt",
		  .number = &o->receipt_delay_ms, .max = 24 * HOUR_MS },
		{ "early-receipts", 0, NULL, "let a receipt overtake the answer",
		  .flag = &o->early_receipts },
		{ "receipt-form", 0, "FORM", "how a receipt is written", .choice = &form,
		  .choices = forms },
		{ "receipt-id", 0, "FORM", "how its id relates to the answer's", .choice = &id_form,
		  .choices = id_forms },
		{ "receipt-state", 0, "STATE", "what it says", .choice = &state,
		  .choices = states },
		{ "inbound", 0, "FROM,TO,TEXT", "send this from a phone; may be repeated",
		  .list = &run->inbound },
		{ "echo", 0, NULL, "each phone sends back what it gets", .flag = &run->echo },
		{ "quiet", 'q', NULL, "only count messages", .flag = &run->quiet },
		{ 0 },
	};
	cli_parse(&(struct cli_usage){ "sim smsc", NULL, about, options, examples }, argc, argv);
	o->alphabet = (enum sms_alphabet)alphabet;
	o->receipt_form = (enum smsc_receipt_form)form;
	o->receipt_id = (enum smpp_id_form)id_form;
	o->receipt_state = (enum smpp_state)(SMPP_ENROUTE + state);
}

static int check_options(struct run *run)
{
	const char *text = run->fail_status;
	char *end;
	unsigned long status = strtoul(text, &end, strpbrk(text, "xX") ? 16 : 10);
	if (*end || !status || status > UINT32_MAX)
		return cli_fail(CLI_WRONG, "--fail-status: \"%s\" is not a status such as 0x45",
				text);
	run->options.fail_status = (uint32_t)status;

	struct endpoint endpoint;
	struct why why;
	if (endpoint_parse(&endpoint, run->options.address, &why))
		return cli_fail(CLI_WRONG, "--listen: %s", why.text);
	if (run->options.outbind && endpoint_parse(&endpoint, run->options.outbind, &why))
		return cli_fail(CLI_WRONG, "--outbind: %s", why.text);
	return CLI_DONE;
}

static void on_received(void *user, const struct phone_message *message)
{
	struct run *run = user;
	struct why why;
	if (!run->quiet) {
		struct buf out = { 0 };
		phone_show(&out, message);
		sim_print(NULL, buf_string(&out));
		buf_free(&out);
	}
	if (run->echo &&
	    smsc_inbound(run->smsc, message->to, message->from, &message->content, &why))
		log_warn("smsc: no echo: %s", why.text);
}

static int queue_inbound(struct smsc *smsc, const char *argument, struct why *why)
{
	char *copy = xstrdup(argument), *text = copy;
	const char *from = strsep(&text, ",");
	const char *to = strsep(&text, ",");
	struct sms_content content = sms_utf8(bytes_of_string(text ? text : ""));
	int err = text ? smsc_inbound(smsc, from, to, &content, why)
		       : why_set(why, -EINVAL, "\"%s\" is not FROM,TO,TEXT", argument);
	free(copy);
	return err;
}

static void print_counts(evutil_socket_t signal, short what, void *smsc)
{
	const struct smsc_counts *c = smsc_counts(smsc);
	printf("{\"binds\":%" PRIu64 ",\"submits\":%" PRIu64 ",\"refused\":%" PRIu64
	       ",\"receipts\":%" PRIu64 ",\"inbound\":%" PRIu64 ",\"waiting\":%" PRIu64
	       ",\"first_submit_ms\":%" PRId64 ",\"last_submit_ms\":%" PRId64
	       ",\"last_receipt_ms\":%" PRId64 "}\n",
	       c->binds, c->submits, c->refused, c->receipts, c->inbound, c->waiting,
	       c->first_submit_ms, c->last_submit_ms, c->last_receipt_ms);
	fflush(stdout);
}

static int serve(struct run *run, struct event_base *base)
{
	struct why why;
	if (smsc_new(&run->smsc, base, &run->options, &why))
		return cli_fail(CLI_FAILED, "%s", why.text);
	for (size_t i = 0; i < run->inbound.count; i++)
		if (queue_inbound(run->smsc, run->inbound.items[i], &why))
			return cli_fail(CLI_WRONG, "--inbound: %s", why.text);

	struct event *asked = evsignal_new(base, SIGUSR1, print_counts, run->smsc);
	event_add(asked, NULL);
	char address[ADDRESS_TEXT_SIZE];
	log_info("smsc: listening on %s", address_format(smsc_address(run->smsc), address));
	sim_run(base);
	print_counts(0, 0, run->smsc);
	event_free(asked);
	return CLI_DONE;
}

int sim_smsc_main(int argc, char **argv)
{
	struct run run = { .options.address = "127.0.0.1:2776", .fail_status = "0x45" };
	parse_options(&run, argc, argv);
	run.options.received = run.quiet && !run.echo ? NULL : on_received;
	run.options.user = &run;

	struct event_base *base = loop_new();
	int status = check_options(&run);
	if (status == CLI_DONE)
		status = serve(&run, base);
	smsc_free(run.smsc);
	event_base_free(base);
	free(run.inbound.items);
	return status;
}
