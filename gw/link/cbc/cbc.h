/* A link to a CBC: requests over HTTP, and the link tests that tell whether it is up. */
#pragma once

#include <sys/queue.h>

#include "gw/link/cbc/dialect.h"
#include "gw/link_health.h"

struct event;

typedef void cbc_answer_fn(void *arg, const struct cbc_answer *answer);

/* One request under way. Embed it in the owner of the request. */
struct cbc_call {
	struct cbc *cbc;
	const struct link_conf *conf;
	const struct cbs_order *order;
	struct http_call *http;
	cbc_answer_fn *fn;
	void *arg;
};

struct cbc {
	char name[CONFIG_NAME_MAX + 1];
	const struct link_conf *conf; /* NULL while the configuration has no such link */
	LIST_ENTRY(cbc) entry;	      /* for its owner */

	/* The rest is private. */
	bool up; /* as the last link test found it */
	struct why reason;
	int64_t since_ms;
	unsigned calls;
	struct http_client *client;
	const struct config *config;
	bool tested;
	struct event *timer;
	struct cbc_request test;
	struct cbc_call test_call;
};

/* NULL if the configuration has no link of that name, or one of another type. */
const struct link_conf *cbc_conf(const struct config *config, const char *name);

struct cbc *cbc_new(struct event_base *base, struct http_client *client, const char *name);
void cbc_free(struct cbc *cbc);

/* Takes a reference to config, and tests the link anew if that has it. Calls under way go on. */
void cbc_configure(struct cbc *cbc, const struct config *config);

struct link_health cbc_health(const struct cbc *cbc);

/*
 * Sends the dialect's encoding of an order. fn runs once, from the loop; conf and order must last
 * until then.
 */
void cbc_call_start(struct cbc_call *call, struct cbc *cbc, const struct link_conf *conf,
		    const struct cbs_order *order, struct bytes body, cbc_answer_fn *fn, void *arg);

/* fn will not run. Does nothing to a call that is not under way. */
void cbc_call_cancel(struct cbc_call *call);
