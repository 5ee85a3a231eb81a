/* The module of the `http` listeners. */
#include "gw/sp/http/server.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/log.h"
#include "base/secret.h"
#include "gw/channel/channels.h"
#include "gw/core/flow.h"
#include "gw/gates.h"
#include "gw/net/http_reply.h"
#include "gw/sp/http/callback.h"
#include "gw/sp/http/messages.h"
#include "gw/sp/http/sendsms.h"
#include "gw/sp/pap/server.h"
#include "gw/store/idempotency.h"

/* Longer, and a client's own time-out would make it send again what we still mean to send. */
enum {
	RATE_WAIT_MAX_MS = 10000
};

/* An account's SLOT_CALLBACKS. Its counters outlive the account's removal. */
struct account_calls {
	LIST_ENTRY(account_calls) entry;
	struct account *account;
	struct caller *reports;
	struct caller *inbound; /* NULL unless its inbound messages may go to callback_url */
	struct caller_stats stats;
};

struct sp_http {
	struct http_server *server; /* for all listeners; NULL once stopped */
	LIST_HEAD(, account_calls) calls;
	struct idempotency *keys;
};

static const struct http_route message_routes[] = {
	{ VERB_POST, "/v1/messages", messages_post, SP_HTTP_BASIC, NULL },
	{ VERB_GET, "/v1/messages/{id}", messages_get, SP_HTTP_BASIC, NULL },
	{ VERB_DELETE, "/v1/messages/{id}", messages_delete, SP_HTTP_BASIC, NULL },
};

static const struct http_route kannel_routes[] = {
	{ VERB_GET | VERB_POST, "/cgi-bin/sendsms", sendsms_handle, SP_HTTP_OPEN, NULL },
	{ VERB_GET | VERB_POST, "/cgi-bin/{other}", sendsms_unknown, SP_HTTP_OPEN, NULL },
};

static int refuse_login(struct http_request *request, struct bytes name, int err, const char *cause)
{
	char peer[ADDRESS_TEXT_SIZE], shown[CONFIG_NAME_MAX + 1];
	bytes_to_string(shown, sizeof(shown), name);
	log_warn("http %s: login as \"%s\" refused: %s", address_format(request->peer, peer), shown,
		 cause);
	http_note_login(request, name, err == -EPERM ? LOGIN_OUTCOME_ADDRESS : LOGIN_OUTCOME_WRONG);
	return err;
}

int sp_http_login(struct gateway *gateway, struct http_request *request, struct bytes name,
		  struct bytes secret, struct account **out)
{
	if (http_login_must_wait(request, name))
		return -EINPROGRESS;
	const struct account_conf *conf = config_account(gateway->config, name);
	if (!conf)
		return refuse_login(request, name, -EACCES, "no such account");
	/* The address first, so that a secret cannot be tried from anywhere else. */
	if (!firewall_permits(&conf->allow, &conf->deny, request->peer))
		return refuse_login(request, name, -EPERM, "the address is not allowed");
	if (!secret_matches(secret, conf->secret))
		return refuse_login(request, name, -EACCES, "wrong secret");
	http_note_login(request, name, LOGIN_OUTCOME_OK);
	*out = core_account(gateway->core, conf);
	return 0;
}

bool sp_http_credentials(struct http_request *request, struct bytes *name, struct bytes *secret)
{
	const char *user, *password;
	if (!http_basic(request, &user, &password)) {
		user = http_query(request, "username");
		password = http_query(request, "password");
	}
	if (!user || !password)
		return false;
	*name = bytes_of_string(user);
	*secret = bytes_of_string(password);
	return true;
}

int sp_http_keep_to_rate(struct http_request *request, struct account *account)
{
	int64_t wait_ms = flow_wait_ms(account);
	if (!wait_ms)
		return 0;
	if (request->waited_ms + wait_ms > RATE_WAIT_MAX_MS) {
		account->core->stats.refused[REFUSAL_RATE]++;
		return -EAGAIN;
	}
	http_put_off(request, (int)wait_ms);
	return -EINPROGRESS;
}

static void ask_for_credentials(struct http_request *request, const char *detail)
{
	http_add_header(request, "WWW-Authenticate", "Basic realm=\"ismg\", charset=\"UTF-8\"");
	http_reply_problem(request, 401, "%s", detail);
}

/* err is from sp_http_login() or sp_http_keep_to_rate(). True if it is none. */
static bool may_go_on(struct http_request *request, int err)
{
	if (err == -EACCES)
		ask_for_credentials(request, "the account name or secret is wrong");
	else if (err == -EPERM)
		http_reply_problem(request, 403, "the account may not connect from this address");
	else if (err == -EAGAIN)
		messages_refuse(request, REFUSAL_RATE, "the account is over its rate");
	return !err;
}

static bool guard(struct http_request *request, void *gateway)
{
	if (request->route->access == SP_HTTP_OPEN)
		return true;
	const char *name, *secret;
	if (!http_basic(request, &name, &secret)) {
		ask_for_credentials(request,
				    "give the account's name and secret as Basic credentials");
		return false;
	}
	struct account *account = NULL;
	int err = sp_http_login(gateway, request, bytes_of_string(name), bytes_of_string(secret),
				&account);
	if (!err && request->verb == VERB_POST)
		err = sp_http_keep_to_rate(request, account);
	request->context = account;
	return may_go_on(request, err);
}

/* Room for a file is scarce, so it is set aside only for an account that has proved itself. */
static bool large_body_guard(struct http_request *request, void *user, size_t *limit)
{
	struct gateway *gateway = user;
	struct bytes name, secret;
	if (strcmp(request->path, "/pap") != 0 && strcmp(request->path, "/v1/messages") != 0)
		return true;
	const struct account_conf *conf = sp_http_credentials(request, &name, &secret)
						  ? config_account(gateway->config, name)
						  : NULL;
	size_t allowed = channels_body_limit(gateway->config, conf);
	if (!conf || allowed <= *limit)
		return true;
	struct account *account;
	int err = sp_http_login(gateway, request, name, secret, &account);
	if (!err)
		*limit = allowed;
	return may_go_on(request, err);
}

static struct sp_http *state_of(struct gateway *gateway)
{
	if (gateway->sp_http)
		return gateway->sp_http;
	struct http_server_options options = {
		.guard = guard,
		.large_body_guard = large_body_guard,
		.refuse_body = pap_refuse_body,
		.user = gateway,
		.max_body_bytes = SP_HTTP_BODY_MAX,
	};
	gateway->sp_http = xcalloc(1, sizeof(*gateway->sp_http));
	/* Without an address it cannot fail. */
	http_server_new(&gateway->sp_http->server, gateway->base, &options, NULL);
	return gateway->sp_http;
}

void sp_http_route(struct gateway *gateway, const struct http_route *routes, size_t count,
		   void *user)
{
	http_server_route(state_of(gateway)->server, routes, count, user);
}

struct idempotency *sp_http_keys(const struct gateway *gateway)
{
	return gateway->sp_http->keys;
}

const struct caller_stats *sp_http_callback_stats(const struct gateway *gateway,
						  const struct account *account)
{
	const struct account_calls *calls = account->slots[SLOT_CALLBACKS];
	return calls ? &calls->stats : NULL;
}

static void set_caller(struct caller **caller, bool wanted, const struct caller_options *options)
{
	if (!wanted) {
		caller_free(*caller);
		*caller = NULL;
	} else if (!*caller) {
		*caller = caller_new(options);
	}
}

/* conf is NULL for an account that is to get no more calls. */
static void set_callers(struct gateway *gateway, struct account_calls *calls,
			const struct account_conf *conf)
{
	struct caller_options options = {
		.client = gateway->http_client,
		.account = calls->account,
		.outlet = &calls->account->reports[PROTOCOL_HTTP],
		.protocol = PROTOCOL_HTTP,
		.stats = &calls->stats,
		.take = callback_take,
	};
	set_caller(&calls->reports, conf, &options);

	options.outlet = &calls->account->inbound;
	options.rank = INBOUND_RANK_CALLBACK;
	set_caller(&calls->inbound,
		   conf && conf->callback_url &&
			   (conf->inbound_via == INBOUND_VIA_ANY ||
			    conf->inbound_via == PROTOCOL_HTTP),
		   &options);
}

static void reload(struct gateway *gateway, const struct config *old)
{
	struct sp_http *http = gateway->sp_http;
	struct account_calls *calls;
	for (size_t i = 0; i < gateway->config->account_count; i++) {
		struct account *account =
			core_account(gateway->core, &gateway->config->accounts[i]);
		if (account->slots[SLOT_CALLBACKS])
			continue;
		calls = xmalloc(sizeof(*calls));
		*calls = (struct account_calls){ .account = account };
		account->slots[SLOT_CALLBACKS] = calls;
		LIST_INSERT_HEAD(&http->calls, calls, entry);
	}
	LIST_FOREACH(calls, &http->calls, entry)
		set_callers(gateway, calls, calls->account->conf);
}

static void on_entered(void *server, const struct listen_conf *conf, struct transport transport)
{
	http_server_adopt(server, transport);
}

static int start(struct gateway *gateway, struct why *why)
{
	struct sp_http *http = state_of(gateway);
	http->keys = idempotency_new(gateway->core->store);
	sp_http_route(gateway, kannel_routes, ARRAY_SIZE(kannel_routes), gateway);
	sp_http_route(gateway, message_routes, ARRAY_SIZE(message_routes), gateway);
	reload(gateway, NULL);
	return gates_serve(gateway->gates, PROTOCOL_HTTP, on_entered, http->server, why);
}

static void drain(struct gateway *gateway)
{
	gates_close(gateway->gates, PROTOCOL_HTTP);
	http_server_drain(gateway->sp_http->server);
}

static bool drained(const struct gateway *gateway)
{
	const struct sp_http *http = gateway->sp_http;
	const struct account_calls *calls;
	LIST_FOREACH(calls, &http->calls, entry)
		if (!caller_idle(calls->reports) || !caller_idle(calls->inbound))
			return false;
	return !http->server || !http_server_connections(http->server);
}

static void stop(struct gateway *gateway)
{
	struct sp_http *http = gateway->sp_http;
	gates_close(gateway->gates, PROTOCOL_HTTP);
	http_server_free(http->server);
	http->server = NULL;
	struct account_calls *calls;
	LIST_FOREACH(calls, &http->calls, entry)
		set_callers(gateway, calls, NULL);
}

static void release(struct gateway *gateway)
{
	struct sp_http *http = gateway->sp_http;
	if (!http)
		return;
	stop(gateway);
	for (struct account_calls *calls = LIST_FIRST(&http->calls), *next; calls; calls = next) {
		next = LIST_NEXT(calls, entry);
		calls->account->slots[SLOT_CALLBACKS] = NULL;
		free(calls);
	}
	idempotency_free(http->keys);
	free(http);
	gateway->sp_http = NULL;
}

const struct module sp_http_module = {
	.start = start,
	.reload = reload,
	.drain = drain,
	.drained = drained,
	.stop = stop,
	.free = release,
};
