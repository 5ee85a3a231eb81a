/* The run of `ismg send`. */
#include "mgmt/client/batch.h"

#include <event2/event.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/escape.h"
#include "base/hex.h"
#include "base/strmap.h"
#include "gw/net/loop.h"
#include "mgmt/cli/cli.h"
#include "mgmt/client/progress.h"

enum {
	TICK_MS = 50,
	BUSY_PAUSE_MS = 1000,
};

struct recipient {
	uint16_t sent;	   /* parts submitted and not turned back as busy */
	uint16_t answered; /* of those, accepted or refused */
	uint32_t awaited;  /* reports */
	bool refused, undelivered, ended;
};

/* A submit's tag is recipient * parts + part. */
struct batch {
	const struct batch_options *options;
	struct event_base *base;
	struct event *logout;
	struct client *client;
	struct sms_plan plan;
	unsigned parts;
	uint16_t first_reference;
	struct recipient *recipients;

	uint32_t next_tag, tag_count, unanswered;
	struct buf retries; /* tags, as uint32_t */
	int64_t now_ms, paused_until_ms, busy_since_ms, last_answer_ms;
	double allowance; /* submits that the rate allows now */

	struct strmap expected; /* a report's id, to its struct recipient */
	struct strmap reported;
	struct strmap put_off; /* reports that were unknown when they came, perhaps early */
	size_t awaited, left_at_gateway;
	struct progress progress;
	bool stopping, finishing;
	int status;
};

/* One line: the recipient, what happened, and the id or the reason, separated by tabs. */
static void print_event(struct batch *batch, struct bytes who, struct bytes what,
			struct bytes detail)
{
	struct buf line = { 0 };
	escape_line(&line, who);
	buf_add_u8(&line, '\t');
	escape_line(&line, what);
	buf_add_u8(&line, '\t');
	escape_line(&line, detail);
	progress_clear(&batch->progress);
	puts(buf_string(&line));
	buf_free(&line);
}

static void print_outcome(struct batch *batch, const struct recipient *recipient, struct bytes what,
			  const char *detail)
{
	const char *to = batch->options->recipients[recipient - batch->recipients];
	print_event(batch, bytes_of_string(to), what, bytes_of_string(detail));
}

static void count_if_ended(struct batch *batch, struct recipient *recipient)
{
	if (recipient->answered < batch->parts || recipient->awaited)
		return;
	recipient->ended = true;
	if (recipient->refused || recipient->undelivered)
		batch->progress.failed++;
	else if (batch->options->message.report)
		batch->progress.delivered++;
}

static void take_verdict(struct batch *batch, struct recipient *recipient, bool accepted)
{
	recipient->refused |= !accepted;
	if (++recipient->answered == batch->parts) {
		batch->progress.answered++;
		batch->progress.accepted += !recipient->refused;
	}
	count_if_ended(batch, recipient);
}

static void refuse(struct batch *batch, struct recipient *recipient, const char *reason)
{
	if (!recipient->refused)
		print_outcome(batch, recipient, bytes_of_string("refused"), reason);
	take_verdict(batch, recipient, false);
}

static void submit(struct batch *batch, uint32_t tag)
{
	const struct batch_options *options = batch->options;
	uint32_t index = tag / batch->parts;
	struct recipient *recipient = &batch->recipients[index];
	struct client_message message = options->message;
	message.to = options->recipients[index];
	struct sms_part part;
	if (options->protocol->profile) {
		sms_plan_part(&batch->plan, tag % batch->parts,
			      (uint16_t)(batch->first_reference + index), &part);
		message.content = &part.content;
	}
	struct why why;
	recipient->sent++;
	if (recipient->refused || client_submit(batch->client, &message, tag, &why)) {
		refuse(batch, recipient, recipient->refused ? "" : why.text);
		return;
	}
	batch->unanswered++;
	batch->allowance--;
}

static bool has_unsent(const struct batch *batch)
{
	return !batch->stopping && (batch->retries.len || batch->next_tag < batch->tag_count);
}

static uint32_t take_tag(struct batch *batch)
{
	if (!batch->retries.len)
		return batch->next_tag++;
	uint32_t tag;
	batch->retries.len -= sizeof(tag);
	memcpy(&tag, batch->retries.ptr + batch->retries.len, sizeof(tag));
	return tag;
}

static bool is_over(const struct batch *batch)
{
	if (has_unsent(batch) || batch->unanswered)
		return false;
	if (batch->stopping || batch->now_ms - batch->last_answer_ms >= batch->options->wait_ms)
		return true;
	return !batch->awaited && !batch->options->take_all;
}

static void advance(struct batch *batch)
{
	int64_t elapsed_ms = clock_steady_ms() - batch->now_ms;
	batch->now_ms += elapsed_ms;
	double per_ms = (double)batch->options->rate / 1000;
	batch->allowance =
		MIN(batch->allowance + per_ms * (double)elapsed_ms, 1 + per_ms * TICK_MS);

	while (has_unsent(batch) && client_room(batch->client) &&
	       batch->now_ms >= batch->paused_until_ms &&
	       (!batch->options->rate || batch->allowance >= 1))
		submit(batch, take_tag(batch));
	if (!batch->finishing && is_over(batch))
		event_active(batch->logout, EV_TIMEOUT, 0);
}

/* An event of its own, so that the last report is confirmed before the logout and not after. */
static void on_logout(evutil_socket_t fd, short what, void *user)
{
	struct batch *batch = user;
	batch->finishing = true;
	client_finish(batch->client);
}

static void on_ready(void *user)
{
	struct batch *batch = user;
	batch->last_answer_ms = clock_steady_ms();
	advance(batch);
}

static void try_again(struct batch *batch, uint32_t tag, const char *reason)
{
	batch->recipients[tag / batch->parts].sent--;
	buf_add(&batch->retries, bytes_of(&tag, sizeof(tag)));
	batch->paused_until_ms = batch->last_answer_ms + BUSY_PAUSE_MS;
	if (!batch->busy_since_ms)
		batch->busy_since_ms = batch->last_answer_ms;
	int timeout_ms = batch->options->client.timeout_ms;
	if (batch->stopping || batch->last_answer_ms - batch->busy_since_ms < timeout_ms)
		return;
	batch->stopping = true;
	progress_clear(&batch->progress);
	cli_fail(CLI_FAILED, "the gateway has taken nothing for %d s: %s", timeout_ms / 1000,
		 reason);
}

static void expect_reports(struct batch *batch, struct recipient *recipient,
			   const struct client_answer *answer)
{
	const struct batch_options *options = batch->options;
	for (size_t i = 0; i < answer->id_count; i++) {
		if (!options->list_mode || !options->message.report)
			print_outcome(batch, recipient, bytes_of_string("accepted"),
				      answer->ids[i]);
		if (options->message.report &&
		    !strmap_add(&batch->expected, bytes_of_string(answer->ids[i]), recipient)) {
			recipient->awaited++;
			batch->awaited++;
			if (strmap_find(&batch->put_off, bytes_of_string(answer->ids[i])))
				batch->left_at_gateway--;
		}
	}
}

static void on_answered(void *user, uint32_t tag, const struct client_answer *answer)
{
	struct batch *batch = user;
	struct recipient *recipient = &batch->recipients[tag / batch->parts];
	batch->unanswered--;
	batch->last_answer_ms = clock_steady_ms();
	if (answer->verdict == CLIENT_BUSY) {
		try_again(batch, tag, answer->reason);
	} else if (answer->verdict == CLIENT_REFUSED) {
		refuse(batch, recipient, answer->reason);
	} else {
		batch->busy_since_ms = 0;
		expect_reports(batch, recipient, answer);
		take_verdict(batch, recipient, true);
	}
	advance(batch);
}

/* What is not ours belongs to the account's own program, and confirming it would lose it. */
static bool on_report(void *user, const struct client_report *report)
{
	struct batch *batch = user;
	struct bytes id = bytes_of_string(report->id);
	struct recipient *recipient = (struct recipient *)strmap_find(&batch->expected, id);
	if (!recipient && (!batch->options->take_all || batch->unanswered)) {
		batch->left_at_gateway += !strmap_add(&batch->put_off, id, batch);
		return false;
	}
	if (!recipient) {
		print_event(batch, report->to, report->status, id);
		return true;
	}
	if (strmap_add(&batch->reported, id, recipient))
		return true;
	bool plain = bytes_equal(report->status, bytes_of_string("DELIVRD"));
	print_outcome(batch, recipient, plain ? bytes_of_string("delivered") : report->status,
		      report->id);
	recipient->undelivered |= !report->delivered;
	recipient->awaited--;
	batch->awaited--;
	count_if_ended(batch, recipient);
	advance(batch);
	return true;
}

static bool on_inbound(void *user, struct bytes from, const struct sms_content *content)
{
	struct batch *batch = user;
	if (!batch->options->take_all) {
		batch->left_at_gateway++;
		return false;
	}
	struct buf text = { 0 };
	if (sms_to_utf8(&text, content, NULL))
		hex_encode(&text, content->data);
	print_event(batch, from, bytes_of_string("inbound"), buf_bytes(&text));
	buf_free(&text);
	return true;
}

static void on_closed(void *user, const char *reason)
{
	struct batch *batch = user;
	progress_clear(&batch->progress);
	if (!batch->finishing)
		batch->status =
			cli_fail(CLI_FAILED, "%s: %s", batch->options->protocol->name, reason);
	event_base_loopbreak(batch->base);
}

static void on_tick(evutil_socket_t fd, short what, void *user)
{
	struct batch *batch = user;
	if (batch->last_answer_ms)
		advance(batch);
	fflush(stdout);
	progress_draw(&batch->progress);
}

/* The first signal waits for the answers under way, so that no recipient's fate is left unknown. */
static void on_signal(evutil_socket_t number, short what, void *user)
{
	struct batch *batch = user;
	if (batch->stopping || !batch->unanswered)
		event_base_loopbreak(batch->base);
	batch->stopping = true;
}

static void print_unfinished(struct batch *batch)
{
	for (size_t i = 0; i < batch->options->recipient_count; i++) {
		const struct recipient *recipient = &batch->recipients[i];
		if (recipient->ended || recipient->refused)
			continue;
		if (recipient->answered == batch->parts)
			print_outcome(batch, recipient, bytes_of_string("pending"),
				      "no report yet");
		else if (recipient->sent)
			print_outcome(batch, recipient, bytes_of_string("unconfirmed"),
				      "not every part was answered");
		else
			print_outcome(batch, recipient, bytes_of_string("unsent"), "");
	}
}

static int conclude(struct batch *batch)
{
	const struct progress *progress = &batch->progress;
	progress_clear(&batch->progress);
	if (!client_may_have_sent(batch->client) && batch->status)
		return batch->status;
	print_unfinished(batch);
	fflush(stdout);
	if (batch->left_at_gateway && !batch->options->take_all)
		cli_fail(0,
			 "other reports or inbound messages came and were left with the gateway; "
			 "--receive takes them");
	if (batch->options->list_mode)
		progress_print_total(progress);
	size_t good = batch->options->message.report ? progress->delivered : progress->accepted;
	return good == progress->total ? batch->status : CLI_FAILED;
}

static void run_loop(struct batch *batch)
{
	struct event *events[] = {
		event_new(batch->base, -1, EV_PERSIST, on_tick, batch),
		evsignal_new(batch->base, SIGINT, on_signal, batch),
		evsignal_new(batch->base, SIGTERM, on_signal, batch),
	};
	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		event_add(events[i], i ? NULL : &(struct timeval){ .tv_usec = TICK_MS * 1000L });
	batch->logout = evtimer_new(batch->base, on_logout, batch);
	event_base_dispatch(batch->base);
	event_free(batch->logout);
	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		event_free(events[i]);
}

static int run(struct batch *batch)
{
	static const struct client_events events = { on_ready, on_answered, on_report, on_inbound,
						     on_closed };
	const struct batch_options *options = batch->options;
	const struct sms_profile *profile = options->protocol->profile;
	struct why why;
	if (profile && sms_plan(&batch->plan, options->message.content, profile, &why))
		return cli_fail(CLI_WRONG, "%s", why.text);
	batch->parts = profile ? batch->plan.count : 1;
	batch->tag_count = (uint32_t)options->recipient_count * batch->parts;

	struct client_options client = options->client;
	client.events = &events;
	client.user = batch;
	if (client_new(&batch->client, batch->base, options->protocol, &client, &why))
		return cli_fail(CLI_WRONG, "%s", why.text);
	run_loop(batch);
	return conclude(batch);
}

int batch_run(const struct batch_options *options)
{
	struct batch batch = {
		.options = options,
		.base = loop_new(),
		.first_reference = (uint16_t)client_nonce(),
		.recipients = xcalloc(options->recipient_count, sizeof(struct recipient)),
		.now_ms = clock_steady_ms(),
		.allowance = 1,
		.progress = progress_of(options->recipient_count, options->message.report,
					options->list_mode),
	};
	int status = run(&batch);
	client_free(batch.client);
	event_base_free(batch.base);
	sms_plan_free(&batch.plan);
	strmap_free(&batch.expected);
	strmap_free(&batch.reported);
	strmap_free(&batch.put_off);
	buf_free(&batch.retries);
	free(batch.recipients);
	return status;
}
