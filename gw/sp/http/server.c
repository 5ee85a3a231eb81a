/* The module of the `http` listeners. */
#include "gw/sp/http/server.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/log.h"
#include "gw/net/http_reply.h"
#include "gw/sp/http/callback.h"
#include "gw/sp/http/messages.h"
#include "gw/sp/http/sendsms.h"
#include "gw/store/idempotency.h"

struct route_table {
	const struct http_route *routes;
	size_t count;
	void *user;
};

struct account_calls {
	struct caller *reports;
	struct caller *inbound; /* NULL unless its inbound messages may go to callback_url */
	struct caller_stats stats;
};

struct sp_http {
	struct route_table *tables;
	size_t table_count;
	struct http_server **servers;
	size_t server_count;
	struct account_calls *calls; /* in the order of the accounts */
	size_t call_count;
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

static struct sp_http *state_of(struct gateway *gateway)
{
	if (!gateway->sp_http)
		gateway->sp_http = xcalloc(1, sizeof(*gateway->sp_http));
	return gateway->sp_http;
}

void sp_http_route(struct gateway *gateway, const struct http_route *routes, size_t count,
		   void *user)
{
	struct sp_http *http = state_of(gateway);
	http->tables = xrealloc(http->tables, (http->table_count + 1) * sizeof(*http->tables));
	http->tables[http->table_count++] = (struct route_table){ routes, count, user };
	for (size_t i = 0; i < http->server_count; i++)
		http_server_route(http->servers[i], routes, count, user);
}

static int refuse_login(const struct http_request *request, struct bytes name, int err,
			const char *cause)
{
	char peer[ADDRESS_TEXT_SIZE], shown[CONFIG_NAME_MAX + 1];
	bytes_to_string(shown, sizeof(shown), name);
	log_warn("http %s: login as \"%s\" refused: %s", address_format(request->peer, peer), shown,
		 cause);
	return err;
}

int sp_http_login(struct gateway *gateway, const struct http_request *request, struct bytes name,
		  struct bytes secret, struct account **out)
{
	const struct account_conf *conf = config_account(gateway->config, name);
	if (!conf)
		return refuse_login(request, name, -EACCES, "no such account");
	/* The address first, so that a secret cannot be tried from anywhere else. */
	if (!ip_list_allows(&conf->allow, &request->peer->sa))
		return refuse_login(request, name, -EPERM, "the address is not in `allow`");
	if (secret.len != strlen(conf->secret) ||
	    CRYPTO_memcmp(secret.ptr, conf->secret, secret.len))
		return refuse_login(request, name, -EACCES, "wrong secret");
	*out = core_account(gateway->core, conf);
	return 0;
}

static bool guard(struct http_request *request, void *gateway)
{
	if (request->route->access == SP_HTTP_OPEN)
		return true;
	const char *name, *secret;
	struct account *account = NULL;
	int err = -ENOENT;
	if (http_basic(request, &name, &secret))
		err = sp_http_login(gateway, request, bytes_of_string(name),
				    bytes_of_string(secret), &account);
	request->context = account;
	if (err == -EPERM) {
		http_reply_problem(request, 403, "the account may not connect from this address");
	} else if (err) {
		http_add_header(request, "WWW-Authenticate",
				"Basic realm=\"ismg\", charset=\"UTF-8\"");
		http_reply_problem(
			request, 401, "%s",
			err == -EACCES ? "the account name or secret is wrong"
				       : "give the account's name and secret as Basic credentials");
	}
	return !err;
}

const struct caller_stats *sp_http_callback_stats(const struct gateway *gateway,
						  const struct account *account)
{
	const struct sp_http *http = gateway->sp_http;
	if (!http || !http->calls || !account->conf)
		return NULL;
	return &http->calls[account->conf - gateway->config->accounts].stats;
}

static void start_calls(struct gateway *gateway, struct account *account,
			struct account_calls *calls)
{
	struct caller_options options = {
		.client = gateway->http_client,
		.account = account,
		.outlet = &account->reports[PROTOCOL_HTTP],
		.protocol = PROTOCOL_HTTP,
		.stats = &calls->stats,
		.take = callback_take,
	};
	calls->reports = caller_new(&options);

	int via = account->conf->inbound_via;
	if (!account->conf->callback_url || (via != INBOUND_VIA_ANY && via != PROTOCOL_HTTP))
		return;
	options.outlet = &account->inbound;
	options.rank = INBOUND_RANK_CALLBACK;
	calls->inbound = caller_new(&options);
}

static int open_listener(struct gateway *gateway, const struct listen_conf *conf, struct why *why)
{
	struct sp_http *http = gateway->sp_http;
	struct http_server_options options = {
		.address = conf->address,
		.guard = guard,
		.user = gateway,
		.max_body_bytes = SP_HTTP_BODY_MAX,
	};
	struct http_server *server;
	struct why cause;
	int err = http_server_new(&server, gateway->base, &options, &cause);
	if (err)
		return why_set(why, err, "listen \"%s\": %s", conf->name, cause.text);
	for (size_t i = 0; i < http->table_count; i++)
		http_server_route(server, http->tables[i].routes, http->tables[i].count,
				  http->tables[i].user);
	http->servers[http->server_count++] = server;
	char address[ADDRESS_TEXT_SIZE];
	log_info("listening for http on %s", address_format(http_server_address(server), address));
	return 0;
}

static int start(struct gateway *gateway, struct why *why)
{
	const struct config *config = gateway->config;
	struct sp_http *http = state_of(gateway);
	http->keys = idempotency_new(gateway->core->store);
	sp_http_route(gateway, kannel_routes, ARRAY_SIZE(kannel_routes), gateway);
	sp_http_route(gateway, message_routes, ARRAY_SIZE(message_routes), http->keys);

	http->calls = xcalloc(config->account_count + 1, sizeof(*http->calls));
	http->call_count = config->account_count;
	for (size_t i = 0; i < http->call_count; i++)
		start_calls(gateway, core_account(gateway->core, &config->accounts[i]),
			    &http->calls[i]);

	http->servers = xcalloc(config->listen_count + 1, sizeof(struct http_server *));
	int err = 0;
	for (size_t i = 0; i < config->listen_count && !err; i++)
		if (config->listens[i].protocol == PROTOCOL_HTTP)
			err = open_listener(gateway, &config->listens[i], why);
	return err;
}

static void drain(struct gateway *gateway)
{
	for (size_t i = 0; gateway->sp_http && i < gateway->sp_http->server_count; i++)
		http_server_drain(gateway->sp_http->servers[i]);
}

static bool drained(const struct gateway *gateway)
{
	const struct sp_http *http = gateway->sp_http;
	for (size_t i = 0; http && i < http->server_count; i++)
		if (http_server_connections(http->servers[i]))
			return false;
	for (size_t i = 0; http && i < http->call_count; i++)
		if (!caller_idle(http->calls[i].reports) || !caller_idle(http->calls[i].inbound))
			return false;
	return true;
}

static void stop(struct gateway *gateway)
{
	struct sp_http *http = gateway->sp_http;
	if (!http)
		return;
	while (http->server_count)
		http_server_free(http->servers[--http->server_count]);
	while (http->call_count) {
		struct account_calls *calls = &http->calls[--http->call_count];
		caller_free(calls->reports);
		caller_free(calls->inbound);
	}
}

static void release(struct gateway *gateway)
{
	struct sp_http *http = gateway->sp_http;
	if (!http)
		return;
	stop(gateway);
	idempotency_free(http->keys);
	free(http->tables);
	free(http->servers);
	free(http->calls);
	free(http);
	gateway->sp_http = NULL;
}

const struct module sp_http_module = {
	.start = start,
	.drain = drain,
	.drained = drained,
	.stop = stop,
	.free = release,
};
