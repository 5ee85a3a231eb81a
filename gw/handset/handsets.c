/* The module of the handsets' routes. */
#include "gw/handset/handsets.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/decimal.h"
#include "base/random.h"
#include "gw/handset/content.h"
#include "gw/handset/register.h"
#include "gw/net/http_reply.h"
#include "gw/sp/http/server.h"
#include "routing/rate.h"

enum {
	BUCKET_BITS = 16,
};

/* Addresses that fall into one bucket share its rate, so the table never grows. */
struct handsets {
	uint64_t multiplier; /* odd and secret: nobody can aim at another's bucket */
	struct bucket total;
	struct bucket buckets[1 << BUCKET_BITS];
};

static const struct http_route routes[] = {
	{ VERB_GET, HANDSET_CONTENT_PATH "{name}", handset_content_get, SP_HTTP_OPEN, NULL },
	{ VERB_POST, HANDSET_REGISTER_PATH, handset_register, SP_HTTP_OPEN, NULL },
};

static struct bucket *bucket_of(struct handsets *handsets, const struct http_request *request)
{
	uint64_t hash = peer_key_of(request->peer).bits * handsets->multiplier;
	return &handsets->buckets[hash >> (64 - BUCKET_BITS)];
}

static void take(struct gateway *gateway, const struct http_request *request, int cost)
{
	const struct push_conf *conf = &gateway->config->push;
	int64_t now_ns = clock_steady_us() * 1000;
	bucket_take(bucket_of(gateway->handsets, request), conf->handset_rate, now_ns, cost);
	bucket_take(&gateway->handsets->total, conf->handset_total_rate, now_ns, cost);
}

void handset_charge(struct gateway *gateway, const struct http_request *request, size_t bytes)
{
	take(gateway, request, (int)(bytes / HANDSET_BYTES_PER_REQUEST));
}

bool handset_admit(struct gateway *gateway, struct http_request *request, size_t max_body_bytes)
{
	const struct push_conf *conf = &gateway->config->push;
	struct handsets *handsets = gateway->handsets;
	int64_t now_ns = clock_steady_us() * 1000;
	int64_t own_ns = bucket_wait_ns(bucket_of(handsets, request), conf->handset_rate, now_ns);
	int64_t all_ns = bucket_wait_ns(&handsets->total, conf->handset_total_rate, now_ns);
	if (own_ns > 0 || all_ns > 0) {
		char seconds[DECIMAL_SIZE];
		uint64_t wait_s = (uint64_t)MAX(own_ns, all_ns) / 1000000000 + 1;
		http_add_header(request, "Retry-After", decimal_format(seconds, wait_s));
		http_reply_problem(request, 429, "too many requests from %s",
				   own_ns > 0 ? "this address" : "handsets");
		return false;
	}
	take(gateway, request, 1 + (int)(request->body.len / HANDSET_BYTES_PER_REQUEST));
	if (request->body.len <= max_body_bytes)
		return true;
	http_reply_problem(request, 413, "the body is longer than %zu bytes", max_body_bytes);
	return false;
}

void handset_reply_unavailable(struct http_request *request)
{
	http_add_header(request, "Retry-After", "2");
	http_reply_problem(request, 503, "the gateway cannot do this now; try again later");
}

bool handset_base_url(const struct config *config, struct buf *out)
{
	if (config->push.public_url) {
		buf_add_string(out, config->push.public_url);
		return true;
	}
	for (size_t i = 0; i < config->listen_count; i++) {
		const struct listen_conf *listen = &config->listens[i];
		struct endpoint at;
		if (listen->protocol != PROTOCOL_HTTP || endpoint_parse(&at, listen->address, NULL))
			continue;
		if (!strcmp(at.host, "0.0.0.0") || !strcmp(at.host, "::"))
			gethostname(at.host, sizeof(at.host) - 1);
		bool v6 = strchr(at.host, ':');
		buf_printf(out, "%s://%s%s%s:%u", listen->tls_cert ? "https" : "http",
			   v6 ? "[" : "", at.host, v6 ? "]" : "", at.port);
		return true;
	}
	return false;
}

static int prepare(struct gateway *gateway, struct why *why)
{
	struct handsets *handsets = xcalloc(1, sizeof(*handsets));
	random_bytes(&handsets->multiplier, sizeof(handsets->multiplier));
	handsets->multiplier |= 1;
	gateway->handsets = handsets;
	return 0;
}

static int start(struct gateway *gateway, struct why *why)
{
	sp_http_route(gateway, routes, ARRAY_SIZE(routes), gateway);
	return 0;
}

static void release(struct gateway *gateway)
{
	free(gateway->handsets);
	gateway->handsets = NULL;
}

const struct module handsets_module = {
	.prepare = prepare,
	.start = start,
	.free = release,
};
