/* Requests to a CBC, and link tests. */
#include "gw/link/cbc/cbc.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "gw/net/timer.h"

enum {
	RETEST_SECONDS = 2,
	ANSWER_MAX_BYTES = 16 << 20
};

static void on_answer(void *user, const struct http_answer *http)
{
	struct cbc_call *call = user;
	struct cbc_answer answer = { 0 };
	call->http = NULL;
	call->cbc->calls--;
	cbc_dialect(call->conf)->judge(&answer, call->order, http);
	call->fn(call->arg, &answer);
}

void cbc_call_start(struct cbc_call *call, struct cbc *cbc, const struct link_conf *conf,
		    const struct cbs_order *order, struct bytes body, cbc_answer_fn *fn, void *arg)
{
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
		.once = true, /* the answer to a repeat would hide that the first may be on air */
	};
	if (dialect->aim)
		dialect->aim(&options, &url, order);
	*call = (struct cbc_call){ .cbc = cbc, .conf = conf, .order = order, .fn = fn, .arg = arg };
	call->http = http_call_start(cbc->client, &options, on_answer, call);
	cbc->calls++;
	buf_free(&url);
}

void cbc_call_cancel(struct cbc_call *call)
{
	if (!call->http)
		return;
	http_call_cancel(call->http);
	call->cbc->calls--;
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
	if (up != cbc->up)
		cbc->since_ms = clock_wall_ms();
	cbc->tested = true;
	cbc->up = up;
	cbc->reason = answer->detail;
	int seconds = cbc->conf->keepalive_seconds;
	timer_start(cbc->timer, (int64_t)(up ? seconds : MIN(seconds, RETEST_SECONDS)) * 1000);
}

static void test_link(evutil_socket_t fd, short what, void *arg)
{
	struct cbc *cbc = arg;
	struct cbs_order *order = &cbc->test.order;
	struct buf body = { 0 };
	cbc->test.sent_ms = clock_wall_ms();
	order->primitive = CBS_LINK_TEST;
	snprintf(order->request_id, sizeof(order->request_id), "test-%s-%" PRId64,
		 cbc->config->node.gateway_code, cbc->test.sent_ms);
	cbc_dialect(cbc->conf)->encode(&body, cbc->conf, &cbc->test);
	cbc_call_start(&cbc->test_call, cbc, cbc->conf, order, buf_bytes(&body), on_tested, cbc);
	buf_free(&body);
}

const struct link_conf *cbc_conf(const struct config *config, const char *name)
{
	const struct link_conf *conf = config_link(config, bytes_of_string(name));
	return conf && conf->type == LINK_TYPE_CBC ? conf : NULL;
}

struct cbc *cbc_new(struct event_base *base, struct http_client *client, const char *name)
{
	struct cbc *cbc = xmalloc(sizeof(*cbc));
	*cbc = (struct cbc){ .reason = { "not tested yet" },
			     .client = client,
			     .timer = timer_new(base, test_link, cbc) };
	snprintf(cbc->name, sizeof(cbc->name), "%s", name);
	return cbc;
}

void cbc_free(struct cbc *cbc)
{
	cbc_call_cancel(&cbc->test_call);
	event_free(cbc->timer);
	config_free(cbc->config);
	free(cbc);
}

void cbc_configure(struct cbc *cbc, const struct config *config)
{
	cbc_call_cancel(&cbc->test_call);
	evtimer_del(cbc->timer);
	config_free(cbc->config);
	cbc->conf = cbc_conf(config, cbc->name);
	cbc->config = cbc->conf ? config_ref(config) : NULL;
	if (cbc->conf)
		timer_start(cbc->timer, 0);
}

struct link_health cbc_health(const struct cbc *cbc)
{
	return (struct link_health){ .up = cbc->up,
				     .reason = cbc->reason.text,
				     .since_ms = cbc->since_ms,
				     .in_flight = cbc->calls };
}
