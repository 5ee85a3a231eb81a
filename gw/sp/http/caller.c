/* One HTTP request to an SP for each message of an outlet. */
#include "gw/sp/http/caller.h"

#include <errno.h>
#include <inttypes.h>

#include "base/alloc.h"
#include "base/log.h"
#include "gw/core/outbox.h"
#include "gw/net/timer.h"
#include "gw/net/url.h"

enum {
	DEFAULT_WINDOW = 16,
	STATUS_GONE = 410,
	REST_MS = 1000,
	MAX_RETRY_AFTER_SECONDS = 60,
};

struct caller_job {
	TAILQ_ENTRY(caller_job) entry;
	struct caller *caller; /* NULL once that has been freed */
	struct message *message;
	struct http_call *call;
	bool waiting; /* for an earlier job about the same message */
};

struct caller {
	struct consumer consumer;
	struct caller_options options;
	TAILQ_HEAD(, caller_job) jobs;
	unsigned job_count;
	unsigned resting;  /* places that a failure has put out of use until the timer fires */
	unsigned failures; /* in a row */
	bool asked_to_wait;
	struct event *rest;
};

int caller_check_url(const struct account_conf *account, const char *url, struct why *why)
{
	if (account->callback_url && !strcmp(url, account->callback_url))
		return 0;
	struct endpoint endpoint;
	int err = url_endpoint(&endpoint, url, why);
	if (err)
		return err;
	for (size_t i = 0; i < account->callback_hosts.count; i++)
		if (url_host_matches(&endpoint, account->callback_hosts.items[i]))
			return 0;
	return why_set(why, -EPERM, "%.150s (port %u) is not among the account's callback_hosts",
		       endpoint.host, endpoint.port);
}

static unsigned window_of(const struct caller *caller)
{
	int window = caller->options.account->conf->deliver_window;
	return window ? (unsigned)window : DEFAULT_WINDOW;
}

static bool has_room(struct consumer *consumer)
{
	struct caller *caller = CONTAINER_OF(consumer, struct caller, consumer);
	return !caller->asked_to_wait && caller->job_count + caller->resting < window_of(caller);
}

static struct caller_job *job_about(const struct caller *caller, const struct message *message)
{
	struct caller_job *job;
	TAILQ_FOREACH(job, &caller->jobs, entry)
		if (job->message->known_id == message->known_id &&
		    !strcmp(job->message->to, message->to))
			return job;
	return NULL;
}

static void take(struct consumer *consumer, struct message *message)
{
	struct caller *caller = CONTAINER_OF(consumer, struct caller, consumer);
	struct caller_job *job = xmalloc(sizeof(*job));
	*job = (struct caller_job){
		.caller = caller,
		.message = message,
		.waiting = message->notices && job_about(caller, message),
	};
	TAILQ_INSERT_TAIL(&caller->jobs, job, entry);
	caller->job_count++;
	if (!job->waiting)
		caller->options.take(caller->options.user, job, message);
}

enum verdict {
	CONFIRM,
	RETRY,
	WAIT,
	DROP
};

/* `value` is the status of a DROP, or the milliseconds of a WAIT. */
static void end_job(struct caller_job *job, enum verdict verdict, int value)
{
	struct caller *caller = job->caller;
	struct message *message = job->message;
	if (!caller) {
		free(job);
		outbox_return(message);
		return;
	}
	TAILQ_REMOVE(&caller->jobs, job, entry);
	caller->job_count--;
	free(job);
	struct caller_job *next = message->notices ? job_about(caller, message) : NULL;

	if (verdict == CONFIRM)
		outbox_confirm(message, caller->options.protocol);
	else if (verdict == RETRY)
		outbox_retry(message);
	else if (verdict == WAIT)
		outbox_wait(message, value);
	else
		outbox_drop(message, (uint32_t)value);
	consumer_wake(&caller->consumer);
	if (next && next->waiting) {
		next->waiting = false;
		caller->options.take(caller->options.user, next, next->message);
	}
}

static void on_rested(int fd, short what, void *arg)
{
	struct caller *caller = arg;
	caller->resting = 0;
	caller->asked_to_wait = false;
	consumer_wake(&caller->consumer);
}

/* A few failures may be about their own messages. A whole window of them is about the host. */
static void slow_down(struct caller *caller, const struct http_answer *answer)
{
	if (answer->retry_after_seconds && (answer->status == 429 || answer->status == 503)) {
		int64_t seconds = MIN(answer->retry_after_seconds, MAX_RETRY_AFTER_SECONDS);
		caller->asked_to_wait = true;
		timer_start(caller->rest, seconds * 1000);
	} else if (++caller->failures > window_of(caller)) {
		caller->resting++;
		if (!evtimer_pending(caller->rest, NULL))
			timer_start(caller->rest, REST_MS);
	}
}

static void note_failure(const struct caller_job *job, const char *cause, const char *sequel)
{
	const struct caller_options *options = &job->caller->options;
	options->stats->failed++;
	why_set(&options->stats->last_error, 0, "%s", cause);
	log_warn("account %s: the callback for message %" PRIu64 " failed and %s: %s",
		 options->account->name, job->message->known_id, sequel, cause);
}

static void on_answer(void *user, const struct http_answer *answer)
{
	struct caller_job *job = user;
	struct caller *caller = job->caller;
	if (answer->status >= 200 && answer->status < 300) {
		caller->options.stats->succeeded++;
		caller->options.stats->last_error.text[0] = '\0';
		caller->failures = caller->resting = 0;
		end_job(job, CONFIRM, 0);
		return;
	}

	struct why cause;
	if (answer->status)
		why_set(&cause, 0, "the answer was %d%s", answer->status,
			answer->status / 100 == 3 ? ", and redirects are not followed" : "");
	else
		why_set(&cause, 0, "%s", answer->error);
	bool gone = answer->status == STATUS_GONE;
	note_failure(job, cause.text, gone ? "is dropped" : "will be repeated");
	if (!gone)
		slow_down(caller, answer);
	end_job(job, gone ? DROP : RETRY, answer->status);
}

void caller_send(struct caller_job *job, const struct http_call_options *options)
{
	if (!job->caller) {
		end_job(job, RETRY, 0);
		return;
	}
	const struct account_conf *account = job->caller->options.account->conf;
	struct why why;
	if (caller_check_url(account, options->url, &why)) {
		note_failure(job, why.text, "is dropped");
		end_job(job, DROP, 0);
		return;
	}
	struct http_call_options call = *options;
	call.timeout_ms = account->response_timeout_seconds * 1000;
	call.ignore_body = true;
	job->call = http_call_start(job->caller->options.client, &call, on_answer, job);
}

void caller_skip(struct caller_job *job)
{
	end_job(job, CONFIRM, 0);
}

void caller_wait(struct caller_job *job, int delay_ms)
{
	end_job(job, WAIT, delay_ms);
}

void caller_put_off(struct caller_job *job, const char *cause)
{
	if (job->caller)
		note_failure(job, cause, "will be repeated");
	end_job(job, RETRY, 0);
}

struct caller *caller_new(const struct caller_options *options)
{
	struct caller *caller = xmalloc(sizeof(*caller));
	*caller = (struct caller){
		.consumer = { .has_room = has_room, .take = take, .rank = options->rank },
		.options = *options,
		.rest = timer_new(options->account->core->base, on_rested, caller),
	};
	TAILQ_INIT(&caller->jobs);
	outlet_attach(options->outlet, &caller->consumer);
	return caller;
}

bool caller_idle(const struct caller *caller)
{
	return !caller || !caller->job_count;
}

void caller_free(struct caller *caller)
{
	if (!caller)
		return;
	consumer_detach(&caller->consumer);
	for (struct caller_job *job = TAILQ_FIRST(&caller->jobs), *next; job; job = next) {
		next = TAILQ_NEXT(job, entry);
		job->caller = NULL;
		if (job->call || job->waiting) {
			http_call_cancel(job->call);
			end_job(job, RETRY, 0);
		}
	}
	event_free(caller->rest);
	free(caller);
}
