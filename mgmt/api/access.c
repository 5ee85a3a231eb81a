/* Whose token a request carries, and whether that user's role may use the route. */
#include <errno.h>
#include <openssl/crypto.h>

#include "base/clock.h"
#include "base/digest.h"
#include "mgmt/api/private.h"

enum {
	PUBLIC_BODY_MAX = 16384,
};

struct token_digest access_digest(const char *secret)
{
	struct token_digest digest;
	digest_sha256(digest.bytes, bytes_of_string(secret));
	return digest;
}

static bool same_digest(const struct token_digest *a, const struct token_digest *b)
{
	return !CRYPTO_memcmp(a, b, sizeof(*a));
}

/* Comparing digests takes the same time whatever the secrets are. */
bool access_same_secret(const char *a, const char *b)
{
	struct token_digest first = access_digest(a), second = access_digest(b);
	return same_digest(&first, &second);
}

/* Keyed by the token, which Redis does not hold, so that the seal is no help in guessing. */
uint64_t access_seal(const char *token, const struct user_conf *user)
{
	const char *secret = user->password_hash ? user->password_hash : user->password;
	if (!secret)
		return 0;
	uint8_t mac[DIGEST_SHA256_SIZE];
	digest_hmac_sha256(mac, bytes_of_string(token), bytes_of_string(secret));
	struct reader r = reader_of(bytes_of(mac, sizeof(mac)));
	return read_u64(&r);
}

const struct user_conf *access_find_user(const struct config *config, const char *name)
{
	for (size_t i = 0; i < config->user_count; i++)
		if (!strcmp(config->users[i].name, name))
			return &config->users[i];
	return NULL;
}

void access_drop_cache(struct api *api)
{
	for (size_t i = 0; i < ARRAY_SIZE(api->known); i++)
		api->known[i].filled = false;
}

static bool has_token(const struct user_conf *user, const struct token_digest *digest)
{
	struct token_digest own = { 0 };
	return user->token_hash &&
	       OPENSSL_hexstr2buf_ex(own.bytes, sizeof(own), NULL, user->token_hash, '\0') &&
	       same_digest(&own, digest);
}

/* The request may be answered after a reload has freed the configuration. */
static struct visitor *new_visitor(struct api *api, struct http_request *request,
				   const struct user_conf *user)
{
	struct visitor *visitor = http_alloc(request, sizeof(*visitor));
	size_t count = user->broadcast_ids.count;
	const char **ids = http_alloc(request, (count + 1) * sizeof(*ids));
	for (size_t i = 0; i < count; i++)
		ids[i] = api_copy(request, user->broadcast_ids.items[i]);
	visitor->api = api;
	visitor->user = (struct user_conf){ .name = api_copy(request, user->name),
					    .role = user->role,
					    .broadcast_ids = { ids, count } };
	return visitor;
}

static bool refuse_stranger(struct http_request *request, const char *cause)
{
	http_add_header(request, "WWW-Authenticate", "Bearer realm=\"ismg\"");
	http_reply_problem(request, 401, "%s", cause);
	return false;
}

static bool refuse_for_now(struct http_request *request, const char *cause)
{
	http_add_header(request, "Retry-After", "1");
	http_reply_problem(request, 503, "%s", cause);
	return false;
}

static bool refuse_token(const struct api *api, struct http_request *request)
{
	/* The users that Redis keeps are not known before it has been read. */
	if (store_state(api->gateway->core->store) == STORE_OPENING)
		return refuse_for_now(request, "the gateway is starting");
	char peer[ADDRESS_TEXT_SIZE];
	log_warn("mgmt: %s sent an unknown token", address_format(request->peer, peer));
	http_note_login(request, bytes_of(NULL, 0), LOGIN_OUTCOME_WRONG);
	return refuse_stranger(request,
			       api->gateway->config->user_count
				       ? "the token is not that of any user, or has ended"
				       : "there is no user yet: the log says how to make one");
}

static bool has_nothing_extra(struct http_request *request)
{
	unsigned access = request->route->access;
	if (access & API_PLAIN && !api_query_known(request, WORDS(NULL)))
		return false;
	if (!(access & API_NO_BODY))
		return true;
	json_t *body = api_body(request, (const struct json_member[]){ { 0 } }, 0);
	bool empty = body;
	json_decref(body);
	return empty;
}

/* token is NULL for one from the user's settings. */
static bool admit(struct api *api, struct http_request *request, const struct user_conf *user,
		  const struct token *token)
{
	unsigned access = request->route->access;
	http_note_login(request, bytes_of(NULL, 0), LOGIN_OUTCOME_OK);
	if (user->role != ROLE_ADMIN && !(access & BIT(user->role))) {
		http_reply_problem(request, 403, "the role %s may not do this",
				   role_name(user->role));
		return false;
	}
	if (!api->gateway->ready && !(access & API_EARLY))
		return refuse_for_now(request, "the gateway is starting or stopping");
	if (!has_nothing_extra(request))
		return false;
	struct visitor *visitor = new_visitor(api, request, user);
	visitor->stored = token;
	if (token)
		visitor->token = *token;
	request->context = visitor;
	return true;
}

static bool admit_stored(struct api *api, struct http_request *request, const struct token *token)
{
	const struct user_conf *user = access_find_user(api->gateway->config, token->user);
	if (!user || (token->expires_ms && token->expires_ms <= clock_wall_ms()) ||
	    (token->session && token->seal != access_seal(http_bearer(request), user)))
		return refuse_token(api, request);
	return admit(api, request, user, token);
}

static struct known_token *find_known(struct api *api, const struct token_digest *digest)
{
	struct known_token *known = &api->known[digest->bytes[0]];
	return known->filled && same_digest(&known->token.digest, digest) ? known : NULL;
}

static void run_handler(struct api *api, struct http_request *request)
{
	for (const struct api_routes *const *table = api_tables; *table; table++) {
		for (size_t i = 0; i < (*table)->count; i++) {
			if (&(*table)->rows[i] == request->route) {
				request->route->handle(request, api_handler_arg(api, *table));
				return;
			}
		}
	}
}

struct lookup {
	struct api *api;
	struct http_request *request;
	struct token_digest digest;
};

/* While Redis is away a token that was good stays good: that is when staff need the status most. */
static void on_looked_up(void *arg, struct token *tokens, size_t count, int err)
{
	struct lookup lookup = *(struct lookup *)arg;
	struct api *api = lookup.api;
	struct known_token *known = find_known(api, &lookup.digest);
	if (count) {
		known = &api->known[lookup.digest.bytes[0]];
		*known = (struct known_token){ tokens[0], true };
	} else if (known && err != -EIO) {
		known->filled = false;
		known = NULL;
	}
	if (!known && err)
		api_reply_store_error(lookup.request, err);
	else if (!known)
		refuse_token(api, lookup.request);
	else if (admit_stored(api, lookup.request, &known->token))
		run_handler(api, lookup.request);
}

static bool check_token(struct api *api, struct http_request *request, const char *token)
{
	const struct config *config = api->gateway->config;
	struct token_digest digest = access_digest(token);
	for (size_t i = 0; i < config->user_count; i++)
		if (has_token(&config->users[i], &digest))
			return admit(api, request, &config->users[i], NULL);
	if (strncmp(token, API_TOKEN_PREFIX, strlen(API_TOKEN_PREFIX)) != 0)
		return refuse_token(api, request);

	struct lookup *lookup = http_alloc(request, sizeof(*lookup));
	*lookup = (struct lookup){ api, request, digest };
	store_tokens_read(api->gateway->core->store, &digest, on_looked_up, lookup);
	return false;
}

json_t *access_public_body(struct api *api, struct http_request *request,
			   const struct json_member *members, size_t required)
{
	if (request->body.len > PUBLIC_BODY_MAX)
		http_reply_problem(request, 413, "the body is over %d bytes", PUBLIC_BODY_MAX);
	else if (!api->gateway->ready)
		refuse_for_now(request, "the gateway is starting or stopping");
	else
		return api_body(request, members, required);
	return NULL;
}

bool access_guard(struct http_request *request, void *api)
{
	http_add_header(request, "Cache-Control", "no-store");
	if (request->route->access & API_PUBLIC)
		return has_nothing_extra(request);
	const char *token = http_bearer(request);
	if (!token)
		return refuse_stranger(request, "send the header Authorization: Bearer TOKEN");
	return !http_login_must_wait(request, bytes_of(NULL, 0)) &&
	       check_token(api, request, token);
}
