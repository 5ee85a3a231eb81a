/* A link to a CBC: requests over HTTP, and the link tests that tell whether it is up. */
#pragma once

#include "gw/link/cbc/dialect.h"
#include "gw/link_health.h"

struct event;

typedef void cbc_answer_fn(void *arg, const struct cbc_answer *answer);

/* One request under way. Embed it in the owner of the request. */
struct cbc_call {
	struct cbc *cbc;
	const struct cbs_order *order;
	struct http_call *http;
	cbc_answer_fn *fn;
	void *arg;
};

struct cbc {
	const struct link_conf *conf;

	/* The rest is private. */
	bool up; /* as the last link test found it */
	struct why reason;
	int64_t since_ms;
	unsigned calls;
	struct http_client *client;
	const char *gateway_code;
	bool tested;
	struct event *timer;
	struct cbc_request test;
	struct cbc_call test_call;
};

/* Starts the link tests. Everything is borrowed. */
void cbc_open(struct cbc *cbc, struct event_base *base, struct http_client *client,
	      const struct link_conf *conf, const char *gateway_code);
void cbc_close(struct cbc *cbc);

struct link_health cbc_health(const struct cbc *cbc);

/* Sends the dialect's encoding of an order. fn runs once, from the loop; order lasts until then. */
void cbc_call_start(struct cbc_call *call, struct cbc *cbc, const struct cbs_order *order,
		    struct bytes body, cbc_answer_fn *fn, void *arg);

/* fn will not run. Does nothing to a call that is not under way. */
void cbc_call_cancel(struct cbc_call *call);
