/*
 * A consumer that makes one HTTP request to an SP for each message of one of its outlets. At most
 * the account's deliver_window are under way. A 2xx answer confirms the message and 410 drops it;
 * after anything else the core offers it again later. The notices and the report of one
 * message go one after the other. While a host keeps failing the calls slow
 * down, so that its backlog costs the other accounts nothing.
 */
#pragma once

#include "gw/core/core.h"
#include "gw/net/http_client.h"

struct caller;

/* One borrowed message on its way. */
struct caller_job;

struct caller_stats {
	uint64_t succeeded;
	uint64_t failed;
	struct why last_error; /* of the latest call; empty if that succeeded */
};

/* End the job with caller_send(), caller_skip(), caller_wait() or caller_put_off(), now or later.
 */
typedef void caller_fn(void *user, struct caller_job *job, struct message *message);

struct caller_options {
	struct http_client *client;
	struct account *account;
	struct outlet *outlet;
	unsigned rank;
	enum protocol protocol;	    /* for outbox_confirm() */
	struct caller_stats *stats; /* borrowed, and may be shared */
	caller_fn *take;
	void *user;
};

/* Attaches to the outlet. */
struct caller *caller_new(const struct caller_options *options);

/* Whether no call is under way, for a module's `drained`. Accepts NULL. */
bool caller_idle(const struct caller *caller);

/*
 * Detaches, cancels the calls and returns their messages: for a module's `stop`. A job that its
 * owner has not yet ended stays valid, and ending it returns its message. Accepts NULL.
 */
void caller_free(struct caller *caller);

/*
 * Makes the call, with the account's response_timeout_seconds and whatever body comes back ignored.
 * If the account may no longer call that URL, the message is dropped and that is logged.
 */
void caller_send(struct caller_job *job, const struct http_call_options *options);

/* Confirms the message without a call. */
void caller_skip(struct caller_job *job);

/* There is nothing to say yet: the message is offered again after that long. */
void caller_wait(struct caller_job *job, int delay_ms);

/* Counts and logs a failure without a call; the message is offered again later. */
void caller_put_off(struct caller_job *job, const char *cause);

/*
 * Whether the account may have this URL called: -EINVAL if it is not an http or https URL, -EPERM
 * unless it is the callback_url or callback_hosts has its host. Check it when the URL is given.
 */
int caller_check_url(const struct account_conf *account, const char *url, struct why *why);
