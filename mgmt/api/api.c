/* The management listeners, their route tables, and who may use each route. */
#include "mgmt/api/api.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "mgmt/api/routes.h"

enum {
	/* Room for the largest CAP alerts. */
	BODY_BYTES_MAX = 8 << 20,
	CONNECTIONS_MAX = 128,
};

struct digest {
	uint8_t bytes[SHA256_DIGEST_LENGTH];
};

struct api {
	struct gateway *gateway;
	struct digest *tokens;	      /* of each user */
	struct http_server **servers; /* of each listen section; NULL for the other protocols */
};

static struct digest digest_of(const char *token)
{
	struct digest digest;
	SHA256((const uint8_t *)token, strlen(token), digest.bytes);
	return digest;
}

/* Comparing digests, and all of them, takes the same time whatever the tokens are. */
static const struct user_conf *find_user(const struct api *api, const char *token)
{
	const struct config *config = api->gateway->config;
	const struct user_conf *found = NULL;
	struct digest digest = digest_of(token);
	for (size_t i = 0; i < config->user_count; i++)
		if (!CRYPTO_memcmp(&api->tokens[i], &digest, sizeof(digest)))
			found = &config->users[i];
	return found;
}

static void refuse_token(const struct api *api, struct http_request *request, bool has_token)
{
	char peer[ADDRESS_TEXT_SIZE];
	if (has_token)
		log_warn("mgmt: %s sent an unknown token", address_format(request->peer, peer));
	http_add_header(request, "WWW-Authenticate", "Bearer realm=\"ismg\"");
	if (!api->gateway->config->user_count)
		http_reply_problem(request, 401, "the configuration has no user section");
	else if (has_token)
		http_reply_problem(request, 401, "the token is not that of any user");
	else
		http_reply_problem(request, 401, "send the header Authorization: Bearer TOKEN");
}

static bool guard(struct http_request *request, void *user)
{
	const struct api *api = user;
	unsigned access = request->route->access;
	http_add_header(request, "Cache-Control", "no-store");
	if (access & API_PUBLIC)
		return true;

	const char *token = http_bearer(request);
	const struct user_conf *caller = token ? find_user(api, token) : NULL;
	if (!caller) {
		refuse_token(api, request, token != NULL);
		return false;
	}
	if (caller->role != ROLE_ADMIN && !(access & BIT(caller->role))) {
		http_reply_problem(request, 403, "the role %s may not do this",
				   role_name(caller->role));
		return false;
	}
	if (!api->gateway->ready && !(access & API_EARLY)) {
		http_add_header(request, "Retry-After", "1");
		http_reply_problem(request, 503, "the gateway is starting or stopping");
		return false;
	}
	request->context = (void *)caller;
	return true;
}

static int open_server(struct api *api, size_t index, struct why *why)
{
	const struct listen_conf *listen = &api->gateway->config->listens[index];
	struct http_server_options options = {
		.address = listen->address,
		.guard = guard,
		.user = api,
		.max_body_bytes = BODY_BYTES_MAX,
		.max_connections = CONNECTIONS_MAX,
	};
	struct why cause;
	int err = http_server_new(&api->servers[index], api->gateway->base, &options, &cause);
	if (err)
		return why_set(why, err, "listen \"%s\": %s", listen->name, cause.text);

	struct http_server *server = api->servers[index];
	for (size_t i = 0; api_tables[i]; i++)
		http_server_route(server, api_tables[i]->rows, api_tables[i]->count, api->gateway);
	char address[ADDRESS_TEXT_SIZE];
	log_info("listening for mgmt on %s", address_format(http_server_address(server), address));
	return 0;
}

int api_new(struct api **out, struct gateway *gateway, struct why *why)
{
	const struct config *config = gateway->config;
	struct api *api = xcalloc(1, sizeof(*api));
	api->gateway = gateway;
	api->servers = xcalloc(config->listen_count + 1, sizeof(struct http_server *));
	api->tokens = xcalloc(config->user_count + 1, sizeof(*api->tokens));
	for (size_t i = 0; i < config->user_count; i++)
		api->tokens[i] = digest_of(config->users[i].token);

	int err = 0;
	for (size_t i = 0; !err && i < config->listen_count; i++)
		if (config->listens[i].protocol == PROTOCOL_MGMT)
			err = open_server(api, i, why);
	if (err) {
		api_free(api);
		return err;
	}
	*out = api;
	return 0;
}

void api_free(struct api *api)
{
	if (!api)
		return;
	for (size_t i = 0; i < api->gateway->config->listen_count; i++)
		http_server_free(api->servers[i]);
	free(api->servers);
	free(api->tokens);
	free(api);
}
