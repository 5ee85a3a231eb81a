/*
 * The load generator: the SPs and the SMSC around a gateway, in one process. Each message has its
 * own recipient, by which its report is matched. It starts at the first line on standard input,
 * stops submitting at the second, and prints its counts as JSON once every message is accounted
 * for.
 */
#include <event2/event.h>
#include <jansson.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/decimal.h"
#include "base/format.h"
#include "mgmt/cli/cli.h"
#include "mgmt/client/web.h"
#include "mgmt/sim/ims.h"
#include "mgmt/sim/smsc.h"
#include "tests/bench/keepalive.h"

#define TEXT_START "Your verification code is "
#define TEXT TEXT_START "000000. It is valid for five minutes." /* each has a code of its own */
#define RECIPIENT "+8613900000000" /* the last digits come from the message's number */

/* Inverses modulo the count of recipients, so that messages spread over all prefixes. */
#define RECIPIENTS UINT64_C(100000000)
#define SCATTER UINT64_C(61803399)
#define GATHER UINT64_C(82636599)
#define CODE_SCATTER UINT64_C(0x9E3779B97F4A7C15)

enum {
	NUMBER_DIGITS = 8,
	CODE_DIGITS = 6,
	TICK_MS = 5,
	PACE_US = 500,
	STALL_MS = 60000,
};

struct settings {
	const char *protocol, *address, *smsc, *listen, *account, *secret, *from;
	long count, connections, window, receipt_delay_ms, accounts, rate;
	bool no_reports, link_down;
	struct ims_sim_options ims; /* with an address, the recipients register there first */
};

struct sender {
	struct load *load;
	struct client *client;
	char account[DECIMAL_SIZE], from[DECIMAL_SIZE];
};

struct load {
	struct settings settings;
	struct event_base *base;
	struct client_protocol protocol;
	struct sender *senders;
	struct smsc *smsc;
	struct ims_sim *ims;
	uint32_t registering;
	long next_sender;
	bool go, connecting, failed;

	uint32_t submitted, accepted, reported, busy, repeated;
	struct buf retries;   /* numbers, as uint32_t */
	uint32_t *latency_us; /* until its answer, the time at which a message left */
	bool *has_report;
	int64_t start_us, accepted_us, bound_us, end_us;
	int64_t progress, progress_ms;
};

PRINTF(2, 3)
static void fail(struct load *load, const char *format, ...)
{
	char text[512];
	FORMAT_INTO(text, format);
	if (!load->failed)
		cli_fail(CLI_FAILED, "load: %s", text);
	load->failed = true;
	event_base_loopbreak(load->base);
}

/* Under --rate. A message is timed from then, even if a full window makes it leave later. */
static int64_t due_us(const struct load *load, uint32_t number)
{
	return load->start_us + number * INT64_C(1000000) / load->settings.rate;
}

static uint32_t number_of(struct bytes to)
{
	if (to.len < NUMBER_DIGITS)
		return UINT32_MAX;
	uint64_t digits = 0;
	for (size_t i = to.len - NUMBER_DIGITS; i < to.len; i++)
		digits = digits * 10 + (uint64_t)(to.ptr[i] - '0');
	return (uint32_t)(digits * GATHER % RECIPIENTS);
}

static void write_digits(char *out, unsigned count, uint64_t value)
{
	for (; count; value /= 10)
		out[--count] = (char)('0' + value % 10);
}

static void write_recipient(char to[sizeof(RECIPIENT)], uint32_t number)
{
	write_digits(to + strlen(RECIPIENT) - NUMBER_DIGITS, NUMBER_DIGITS, number * SCATTER);
}

/* Returns whether all have registered. */
static bool register_more(struct load *load)
{
	char to[] = RECIPIENT;
	for (; load->registering < load->settings.count; load->registering++) {
		write_recipient(to, load->registering);
		if (!ims_sim_register(load->ims, to))
			break;
	}
	return (long)ims_sim_counts(load->ims)->registered == load->settings.count;
}

/* With a SIP core, only what reaches that counts. */
static uint64_t arrived(const struct load *load, const struct smsc_counts *smsc)
{
	return load->ims ? ims_sim_counts(load->ims)->pushes : smsc->submits;
}

static bool next_number(struct load *load, uint32_t *number)
{
	if (load->retries.len) {
		load->retries.len -= sizeof(*number);
		memcpy(number, load->retries.ptr + load->retries.len, sizeof(*number));
		return true;
	}
	int64_t now_us = clock_steady_us();
	if (load->submitted == load->settings.count ||
	    (load->settings.rate && now_us < due_us(load, load->submitted)))
		return false;
	*number = load->submitted++;
	load->latency_us[*number] = (uint32_t)now_us;
	return true;
}

static void fill_window(struct sender *sender)
{
	static const struct client_push push = { .url = "http://www.example.com/offers/today",
						 .text = "Today's offers are in" };
	struct load *load = sender->load;
	char to[] = RECIPIENT, words[] = TEXT;
	struct sms_content text = { .coding = SMS_ASCII, .data = bytes_of_string(words) };
	struct client_message message = {
		.from = sender->from,
		.to = to,
		.service_id = "",
		.report = !load->settings.no_reports,
		.content = &text,
		.push = load->protocol.only_pushes ? &push : NULL,
	};
	for (uint32_t number; client_room(sender->client) && next_number(load, &number);) {
		write_recipient(to, number);
		write_digits(words + strlen(TEXT_START), CODE_DIGITS, number * CODE_SCATTER >> 32);
		struct why why;
		if (client_submit(sender->client, &message, number, &why)) {
			fail(load, "%s", why.text);
			return;
		}
	}
}

static void on_ready(void *user)
{
	struct sender *sender = user;
	if (!sender->load->start_us)
		sender->load->start_us = clock_steady_us();
	fill_window(sender);
}

static void on_answered(void *user, uint32_t number, const struct client_answer *answer)
{
	struct sender *sender = user;
	struct load *load = sender->load;
	if (answer->verdict == CLIENT_REFUSED) {
		fail(load, "message %u was refused: %s", number, answer->reason);
	} else if (answer->verdict == CLIENT_BUSY) {
		load->busy++;
		buf_add(&load->retries, bytes_of(&number, sizeof(number)));
	} else {
		load->accepted++;
		load->accepted_us = clock_steady_us();
		if (!load->settings.rate)
			load->latency_us[number] =
				(uint32_t)load->accepted_us - load->latency_us[number];
		fill_window(sender);
	}
}

static bool on_report(void *user, const struct client_report *report)
{
	struct load *load = ((struct sender *)user)->load;
	uint32_t number = number_of(report->to);
	if (number >= load->submitted || !report->delivered) {
		fail(load, "a report for \"%.*s\" says \"%.*s\"", (int)report->to.len,
		     report->to.ptr, (int)report->status.len, report->status.ptr);
		return true;
	}
	load->repeated += load->has_report[number];
	load->reported += !load->has_report[number];
	load->has_report[number] = true;
	return true;
}

static bool on_inbound(void *user, struct bytes from, const struct sms_content *content)
{
	fail(((struct sender *)user)->load, "an inbound message came, though none was sent");
	return false;
}

static void on_closed(void *user, const char *reason)
{
	struct load *load = ((struct sender *)user)->load;
	if (!load->end_us)
		fail(load, "%s", reason);
}

static void count_up(char out[DECIMAL_SIZE], const char *first, long by)
{
	if (by)
		snprintf(out, DECIMAL_SIZE, "%lld", strtoll(first, NULL, 10) + by);
	else
		snprintf(out, DECIMAL_SIZE, "%s", first);
}

static void connect_senders(struct load *load)
{
	static const struct client_events events = { on_ready, on_answered, on_report, on_inbound,
						     on_closed };
	const struct settings *settings = &load->settings;
	load->connecting = true;
	for (long i = 0; i < settings->connections; i++) {
		struct sender *sender = &load->senders[i];
		count_up(sender->account, settings->account, i % settings->accounts);
		count_up(sender->from, settings->from, i % settings->accounts);
		struct client_options options = {
			.address = settings->address,
			.account = sender->account,
			.secret = settings->secret,
			.listen = i ? NULL : settings->listen,
			.window = (unsigned)settings->window,
			.timeout_ms = STALL_MS,
			.receive = true,
			.events = &events,
			.user = sender,
		};
		struct why why;
		sender->load = load;
		if (client_new(&sender->client, load->base, &load->protocol, &options, &why))
			fail(load, "%s", why.text);
		else if (i && settings->listen)
			sender->client->options.listen = settings->listen; /* the first one's */
	}
}

static void on_handset(void *user, const struct phone_message *message)
{
	struct load *load = user;
	uint32_t number = number_of(bytes_of_string(message->to));
	if (number < load->submitted)
		load->latency_us[number] = (uint32_t)(clock_steady_us() - due_us(load, number));
	else
		fail(load, "the SMSC got a message for %s, though none was sent", message->to);
}

static void open_smsc(struct load *load)
{
	struct smsc_options options = { .address = load->settings.smsc,
					.receipt_delay_ms = load->settings.receipt_delay_ms,
					.received = load->settings.rate ? on_handset : NULL,
					.user = load };
	struct why why;
	if (smsc_new(&load->smsc, load->base, &options, &why))
		fail(load, "%s", why.text);
}

static void watch_for_stall(struct load *load, const struct smsc_counts *smsc)
{
	int64_t progress = (int64_t)(arrived(load, smsc) + load->registering + load->accepted +
				     load->reported);
	if (progress != load->progress || !load->progress_ms) {
		load->progress = progress;
		load->progress_ms = clock_steady_ms();
	}
	if (clock_steady_ms() - load->progress_ms > STALL_MS + load->settings.receipt_delay_ms)
		fail(load, "stalled with %u submitted, %u accepted, %llu at the SMSC, %u reported",
		     load->submitted, load->accepted, (unsigned long long)smsc->submits,
		     load->reported);
}

static void on_tick(evutil_socket_t fd, short what, void *user)
{
	static const struct smsc_counts none;
	struct load *load = user;
	const struct settings *settings = &load->settings;
	const struct smsc_counts *smsc = load->smsc ? smsc_counts(load->smsc) : &none;
	if (load->end_us) { /* a tick ago, so the last confirmations have left */
		event_base_loopbreak(load->base);
		return;
	}
	if (smsc->binds && !load->bound_us)
		load->bound_us = clock_steady_us();
	if (load->go && !load->connecting && (smsc->binds || settings->link_down) &&
	    (!load->ims || register_more(load)))
		connect_senders(load);
	for (long i = 0; load->retries.len && i < settings->connections; i++)
		fill_window(&load->senders[i]);
	watch_for_stall(load, smsc);

	if (load->accepted < settings->count)
		return;
	if (!load->smsc)
		open_smsc(load);
	else if (arrived(load, smsc) >= load->accepted && !smsc->waiting &&
		 (settings->no_reports || load->reported == load->accepted))
		load->end_us = clock_steady_us();
}

/* The senders take turns. */
static void on_pace(evutil_socket_t fd, short what, void *user)
{
	struct load *load = user;
	for (long i = 0; load->start_us && i < load->settings.connections; i++)
		fill_window(&load->senders[(load->next_sender + i) % load->settings.connections]);
	load->next_sender++;
}

static void on_input(evutil_socket_t fd, short what, void *user)
{
	struct load *load = user;
	char c;
	if (read(fd, &c, 1) != 1)
		fail(load, "standard input was closed");
	else if (c == '\n' && load->go)
		load->settings.count = load->submitted;
	else if (c == '\n')
		load->go = true;
}

static int compare(const void *a, const void *b)
{
	uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
	return (left > right) - (left < right);
}

static double seconds(int64_t from_us, int64_t to_us)
{
	return (double)(to_us - from_us) / 1e6;
}

static void print_result(struct load *load)
{
	size_t count = load->accepted;
	qsort(load->latency_us, count, sizeof(*load->latency_us), compare);
	const struct smsc_counts *smsc = smsc_counts(load->smsc);
	size_t median = count / 2, p99 = count * 99 / 100;
	json_t *result = json_pack(
		"{sI sI sI sI sI sf sf sf sf sf}", "accepted", (json_int_t)count, "at_smsc",
		(json_int_t)arrived(load, smsc), "reported", (json_int_t)load->reported,
		"repeated_reports", (json_int_t)load->repeated, "busy", (json_int_t)load->busy,
		"seconds", seconds(load->start_us, load->end_us), "accept_seconds",
		seconds(load->start_us, load->accepted_us), "drain_seconds",
		seconds(load->bound_us, load->end_us), "p50_ms", load->latency_us[median] / 1e3,
		"p99_ms", load->latency_us[p99] / 1e3);
	json_dumpf(result, stdout, 0);
	putchar('\n');
	json_decref(result);
}

static void run(struct load *load)
{
	struct event *tick = event_new(load->base, -1, EV_PERSIST, on_tick, load);
	struct event *input =
		event_new(load->base, STDIN_FILENO, EV_READ | EV_PERSIST, on_input, load);
	event_add(tick, &(struct timeval){ .tv_usec = TICK_MS * 1000L });
	event_add(input, NULL);
	struct event *pace = event_new(load->base, -1, EV_PERSIST, on_pace, load);
	if (load->settings.rate)
		event_add(pace, &(struct timeval){ .tv_usec = PACE_US });
	if (!load->settings.link_down)
		open_smsc(load);
	struct why why;
	if (load->settings.ims.address &&
	    ims_sim_new(&load->ims, load->base, &load->settings.ims, &why))
		fail(load, "%s", why.text);
	if (!load->failed) {
		puts("ready");
		fflush(stdout);
		event_base_dispatch(load->base);
	}
	if (!load->failed)
		print_result(load);
	ims_sim_free(load->ims);
	event_free(tick);
	event_free(input);
	event_free(pace);
}

static void parse(struct settings *s, int argc, char **argv)
{
	*s = (struct settings){
		.protocol = "cmpp",
		.from = "",
		.count = 1000,
		.connections = 1,
		.window = 16,
		.accounts = 1,
		.ims = { .gateway = "", .domain = "example.org", .applications = "wml.ua" },
	};
	const struct cli_option options[] = {
		{ "protocol", 0, "NAME", "as for ismg send", .text = &s->protocol },
		{ "address", 0, "HOST:PORT", "the gateway", .text = &s->address, .required = true },
		{ "smsc", 0, "HOST:PORT", "where its link leads", .text = &s->smsc,
		  .required = true },
		{ "listen", 0, "HOST:PORT", "for reports by sgip or sendsms", .text = &s->listen },
		{ "account", 0, "NAME", "the SP", .text = &s->account, .required = true },
		{ "secret", 0, "SECRET", "its secret", .text = &s->secret, .required = true },
		{ "from", 0, "SENDER", "its number", .text = &s->from },
		{ "count", 0, "N", "messages", .number = &s->count, .min = 1, .max = 100000000 },
		{ "connections", 0, "N", "to the gateway", .number = &s->connections, .min = 1,
		  .max = 1000 },
		{ "window", 0, "N", "of each; 1 over HTTP", .number = &s->window, .min = 1,
		  .max = 65536 },
		{ "receipt-delay", 0, "MS", "at the SMSC", .number = &s->receipt_delay_ms,
		  .max = 3600000 },
		{ "accounts", 0, "N", "whose names and senders count up", .number = &s->accounts,
		  .min = 1, .max = 1000 },
		{ "rate", 0, "N", "a second; messages are then timed to the SMSC",
		  .number = &s->rate, .max = 10000000 },
		{ "sip-core", 0, "IP:PORT", "where a sip link leads", .text = &s->ims.address },
		{ "sip-gateway", 0, "IP:PORT", "its local_address", .text = &s->ims.gateway },
		{ "no-reports", 0, NULL, "end when the SMSC has all", .flag = &s->no_reports },
		{ "link-down", 0, NULL, "open the SMSC only once all are accepted",
		  .flag = &s->link_down },
		{ 0 },
	};
	cli_parse(&(struct cli_usage){ .command = "load",
				       .about = "The load generator that `make bench` drives.",
				       .options = options },
		  argc, argv);
}

/* The usual timers are right only to some milliseconds. */
static struct event_base *new_loop(bool precise)
{
	struct event_config *config = event_config_new();
	event_config_set_flag(config, precise ? EVENT_BASE_FLAG_PRECISE_TIMER : 0);
	struct event_base *base = event_base_new_with_config(config);
	event_config_free(config);
	return base;
}

int main(int argc, char **argv)
{
	signal(SIGPIPE, SIG_IGN);
	struct load load = { 0 };
	parse(&load.settings, argc, argv);
	const struct client_protocol *protocol = client_protocol_named(load.settings.protocol);
	if (!protocol)
		return cli_fail(CLI_WRONG, "there is no protocol \"%s\"", load.settings.protocol);
	load.protocol = *protocol;
	if (protocol->transport == &web_transport)
		load.protocol.transport = &keepalive_transport;

	load.base = new_loop(load.settings.rate);
	load.senders = xcalloc((size_t)load.settings.connections, sizeof(*load.senders));
	load.latency_us = xcalloc((size_t)load.settings.count, sizeof(*load.latency_us));
	load.has_report = xcalloc((size_t)load.settings.count, sizeof(*load.has_report));
	run(&load);

	for (long i = 0; i < load.settings.connections; i++)
		client_free(load.senders[i].client);
	smsc_free(load.smsc);
	event_base_free(load.base);
	buf_free(&load.retries);
	free(load.senders);
	free(load.latency_us);
	free(load.has_report);
	return load.failed;
}
