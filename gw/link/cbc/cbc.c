/* Requests to a CBC, and link tests. */
#include "gw/link/cbc/cbc.h"

#include <event2/event.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/clock.h"

enum { RETEST_SECONDS = 2, ANSWER_MAX_BYTES = 16 << 20 };

static void on_answer(void *user, const struct http_answer *http)
{
	struct cbc_call *call = user;
	struct cbc_answer answer = { 0 };
	call->http = NULL;
	cbc_dialect(call->cbc->conf)->judge(&answer, call->order, http);
	if (call->order->primitive != CBS_LINK_TEST) {
		call->cbc->accepted += answer.verdict <= CBC_PARTIAL;
		call->cbc->refused += answer.verdict == CBC_REFUSED || answer.verdict == CBC_IN_USE;
		call->cbc->errors += answer.verdict >= CBC_SPOILT;
	}
	call->fn(call->arg, &answer);
}

void cbc_call_start(struct cbc_call *call, struct cbc *cbc, const struct cbs_order *order,
		    struct bytes body, cbc_answer_fn *fn, void *arg)
{
	const struct link_conf *conf = cbc->conf;
	const struct cbc_dialect *dialect = cbc_dialect(conf);
	struct buf url = { 0 };
	struct http_call_options options = {
		.url = conf->url,
		.content_type = dialect->content_type,
		.body = body,
		.user = conf->username,
		.password = conf->username ? conf->password : NULL,
		.bearer = conf->token,
		.ca_file = conf->tls_ca,
		.cert_file = conf->tls_cert,
		.key_file = conf->tls_key,
		.timeout_ms = conf->response_timeout_seconds * 1000,
		.max_reply_bytes = ANSWER_MAX_BYTES,
	};
	if (dialect->aim)
		dialect->aim(&options, &url, order);
	*call = (struct cbc_call){ .cbc = cbc, .order = order, .fn = fn, .arg = arg };
	call->http = http_call_start(cbc->client, &options, on_answer, call);
	buf_free(&url);
}

void cbc_call_cancel(struct cbc_call *call)
{
	http_call_cancel(call->http);
	call->http = NULL;
}

static void on_tested(void *arg, const struct cbc_answer *answer)
{
	struct cbc *cbc = arg;
	bool up = answer->verdict == CBC_DONE;
	if (up && !cbc->up)
		log_info("link %s is up", cbc->conf->name);
	else if (!up && (cbc->up || !cbc->tested))
		log_warn("link %s is down: %s", cbc->conf->name, answer->detail.text);
	cbc->tested = true;
	cbc->up = up;
	cbc->reason = answer->detail;
	int seconds = cbc->conf->keepalive_seconds;
	evtimer_add(cbc->timer, &(struct timeval){ up ? seconds : MIN(seconds, RETEST_SECONDS), 0 });
}

static void test_link(evutil_socket_t fd, short what, void *arg)
{
	struct cbc *cbc = arg;
	struct cbs_order *order = &cbc->test.order;
	struct buf body = { 0 };
	cbc->test.sent_ms = clock_wall_ms();
	order->primitive = CBS_LINK_TEST;
	snprintf(order->request_id, sizeof(order->request_id), "test-%s-%" PRId64,
		 cbc->gateway_code, cbc->test.sent_ms);
	cbc_dialect(cbc->conf)->encode(&body, cbc->conf, &cbc->test);
	cbc_call_start(&cbc->test_call, cbc, order, buf_bytes(&body), on_tested, cbc);
	buf_free(&body);
}

void cbc_open(struct cbc *cbc, struct event_base *base, struct http_client *client,
	      const struct link_conf *conf, const char *gateway_code)
{
	*cbc = (struct cbc){ .conf = conf,
			     .reason = { "not tested yet" },
			     .client = client,
			     .gateway_code = gateway_code,
			     .timer = evtimer_new(base, test_link, cbc) };
	event_active(cbc->timer, EV_TIMEOUT, 0);
}

void cbc_close(struct cbc *cbc)
{
	cbc_call_cancel(&cbc->test_call);
	if (cbc->timer)
		event_free(cbc->timer);
	cbc->timer = NULL;
}
