/* Issuing, listing and revoking sessions and tokens. */
#include "mgmt/api/tokens.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/civil.h"
#include "base/clock.h"
#include "base/random.h"
#include "mgmt/api/private.h"

enum {
	SESSION_HOURS = 12,
	SESSIONS_PER_USER = 20, /* a further one ends the oldest */
	TOKENS_PER_USER = 100,
	ID_SIZE = 16 + 1,
};

/* A request that changes tokens. It lives in that request's memory. */
struct token_change {
	struct api *api;
	struct http_request *request;
	struct token token;
	char secret[sizeof(API_TOKEN_PREFIX) + API_SECRET_SIZE]; /* of a new one */
};

static struct store *store_of(const struct api *api)
{
	return api->gateway->core->store;
}

static const char *token_id(char out[ID_SIZE], const struct token *token)
{
	struct reader r = reader_of(bytes_of(token->digest.bytes, TOKEN_DIGEST_SIZE));
	snprintf(out, ID_SIZE, "%016llx", (unsigned long long)read_u64(&r));
	return out;
}

static bool has_expired(const struct token *token)
{
	return token->expires_ms && token->expires_ms <= clock_wall_ms();
}

static json_t *token_json(const struct token *token)
{
	char id[ID_SIZE];
	return json_pack("{ss so ss so so so}", "id", token_id(id, token), "user",
			 api_json_text(token->user), "kind", token->session ? "session" : "token",
			 "label", api_json_text(token->label), "created_at",
			 api_json_time(token->created_ms), "expires_at",
			 api_json_time(token->expires_ms));
}

static void audit(const struct token_change *change, const char *action)
{
	char id[ID_SIZE];
	const struct token *token = &change->token;
	struct http_request as_user = { .context = &(struct user_conf){ .name = token->user } };
	api_audit(change->api->gateway, api_user(change->request) ? change->request : &as_user,
		  action, token->user, "%s %s", token_id(id, token), token->label);
}

static void on_issued(const struct completion *done, int err)
{
	const struct token_change *change = done->owner;
	const struct token *token = &change->token;
	const struct user_conf *user = access_find_user(change->api->gateway->config, token->user);
	if (!user) {
		store_token_delete(store_of(change->api), &token->digest);
		http_reply_problem(change->request, 409, "the user has just been deleted");
		return;
	}
	json_t *json = token->session ? json_pack("{so ss so}", "name", api_json_text(user->name),
						  "role", role_name(user->role), "expires_at",
						  api_json_time(token->expires_ms))
				      : token_json(token);
	json_object_set_new(json, "token", json_string(change->secret));
	http_reply_json(change->request, 201, json);
}

static void issue_among(void *arg, struct token *tokens, size_t count, int err)
{
	struct token_change *change = arg;
	struct store *store = store_of(change->api);
	if (err) {
		api_reply_store_error(change->request, err);
		return;
	}
	const struct token *fresh = &change->token, *oldest = NULL;
	size_t alike = 0;
	for (const struct token *token = tokens; token < tokens + count; token++) {
		if (has_expired(token)) {
			store_token_delete(store, &token->digest);
		} else if (token->session == fresh->session && !strcmp(token->user, fresh->user)) {
			alike++;
			oldest = oldest && oldest->created_ms <= token->created_ms ? oldest : token;
		}
	}
	if (!fresh->session && alike >= TOKENS_PER_USER) {
		http_reply_problem(change->request, 409, "a user has at most %d tokens; revoke one",
				   TOKENS_PER_USER);
		return;
	}
	if (fresh->session && alike >= SESSIONS_PER_USER)
		store_token_delete(store, &oldest->digest);
	store_token_put(store, fresh);
	audit(change, fresh->session ? "session.opened" : "token.issued");
	/* Not store_then(): staff must be able to log in when Redis is full. */
	store_after(store, TOKEN_SHARD, (struct completion){ .fn = on_issued, .owner = change });
}

static struct token_change *change_new(struct api *api, struct http_request *request)
{
	struct token_change *change = http_alloc(request, sizeof(*change));
	*change = (struct token_change){ .api = api, .request = request };
	return change;
}

static void issue(struct token_change *change, const struct user_conf *user)
{
	struct token *token = &change->token;
	char random[API_SECRET_SIZE];
	snprintf(change->secret, sizeof(change->secret), API_TOKEN_PREFIX "%s",
		 random_hex(random, sizeof(random)));
	snprintf(token->user, sizeof(token->user), "%s", user->name);
	token->digest = access_digest(change->secret);
	token->created_ms = clock_wall_ms();
	token->seal = token->session ? access_seal(change->secret, user) : 0;
	store_tokens_read(store_of(change->api), NULL, issue_among, change);
}

void tokens_open_session(struct api *api, struct http_request *request, const char *name)
{
	const struct user_conf *user = access_find_user(api->gateway->config, name);
	if (!user) {
		http_reply_problem(request, 409, "the user has just been deleted");
		return;
	}
	struct token_change *change = change_new(api, request);
	char peer[ADDRESS_TEXT_SIZE];
	change->token.session = true;
	change->token.expires_ms = clock_wall_ms() + SESSION_HOURS * 3600000L;
	snprintf(change->token.label, sizeof(change->token.label), "from %s",
		 address_format(request->peer, peer));
	issue(change, user);
}

static bool may_manage(const struct http_request *request, const char *owner)
{
	return api_user(request)->role == ROLE_ADMIN || !strcmp(api_user(request)->name, owner);
}

static bool read_expiry(struct http_request *request, const json_t *text, int64_t *expires_ms)
{
	struct why why;
	if (text && civil_parse(expires_ms, json_bytes(text), &why))
		api_refuse_field(request, 422, "expires_at", "expires_at: %s", why.text);
	else if (text && *expires_ms <= clock_wall_ms())
		api_refuse_field(request, 422, "expires_at", "expires_at has passed");
	else
		return true;
	return false;
}

static void post_token(struct http_request *request, void *arg)
{
	static const struct json_member members[] = {
		{ "label", MEMBER_STRING },
		{ "user", MEMBER_STRING },
		{ "expires_at", MEMBER_STRING },
		{ 0 },
	};
	struct api *api = arg;
	json_t *body = api_body(request, members, 1);
	if (!body)
		return;
	struct token_change *change = change_new(api, request);
	struct token *token = &change->token;
	const char *name =
		api_member(body, "user") ? api_member(body, "user") : api_user(request)->name;
	const struct user_conf *user = access_find_user(api->gateway->config, name);
	if (!may_manage(request, name))
		api_refuse_field(request, 403, "user",
				 "only an admin may make another user's token");
	else if (!user)
		api_refuse_field(request, 422, "user", "there is no user \"%s\"", name);
	else if (!bytes_to_string(token->label, sizeof(token->label),
				  bytes_of_string(api_member(body, "label"))))
		api_refuse_field(request, 422, "label", "label is at most %d bytes",
				 TOKEN_LABEL_MAX);
	else if (read_expiry(request, json_member_of(body, "expires_at"), &token->expires_ms))
		issue(change, user);
	json_decref(body);
}

static int by_age(const void *a, const void *b)
{
	const struct token *first = a, *second = b;
	return (first->created_ms > second->created_ms) - (first->created_ms < second->created_ms);
}

static void list_among(void *request, struct token *tokens, size_t count, int err)
{
	if (err) {
		api_reply_store_error(request, err);
		return;
	}
	qsort(tokens, count, sizeof(*tokens), by_age);
	json_t *items = json_array();
	for (const struct token *token = tokens; token < tokens + count; token++)
		if (!has_expired(token) && may_manage(request, token->user))
			json_array_append_new(items, token_json(token));
	api_reply_list(request, items, NULL);
}

static void get_tokens(struct http_request *request, void *api)
{
	store_tokens_read(store_of(api), NULL, list_among, request);
}

static void on_revoked(const struct completion *done, int err)
{
	const struct token_change *change = done->owner;
	access_drop_cache(change->api);
	api_reply_done(change->request);
}

static void revoke_token(struct token_change *change, const struct token *token)
{
	change->token = *token;
	store_token_delete(store_of(change->api), &token->digest);
	audit(change, token->session ? "session.closed" : "token.revoked");
	store_after(store_of(change->api), TOKEN_SHARD,
		    (struct completion){ .fn = on_revoked, .owner = change });
}

static void revoke_among(void *arg, struct token *tokens, size_t count, int err)
{
	struct token_change *change = arg;
	char id[ID_SIZE];
	for (const struct token *token = tokens; token < tokens + count; token++) {
		if (!strcmp(token_id(id, token), http_param(change->request, "id")) &&
		    may_manage(change->request, token->user)) {
			revoke_token(change, token);
			return;
		}
	}
	if (err)
		api_reply_store_error(change->request, err);
	else
		http_reply_problem(change->request, 404, "there is no such token");
}

static void delete_token(struct http_request *request, void *api)
{
	store_tokens_read(store_of(api), NULL, revoke_among, change_new(api, request));
}

static void delete_session(struct http_request *request, void *api)
{
	const struct visitor *visitor = api_visitor(request);
	if (visitor->stored && visitor->token.session)
		revoke_token(change_new(api, request), &visitor->token);
	else
		http_reply_problem(request, 409, "this token is not that of a session");
}

struct forgetting {
	struct store *store;
	int64_t time_ms;
	char user[CONFIG_NAME_MAX + 1];
};

static void forget_among(void *arg, struct token *tokens, size_t count, int err)
{
	struct forgetting *forgetting = arg;
	if (err)
		log_warn("user %s: its tokens could not be read; revoke them before the name is "
			 "used again",
			 forgetting->user);
	for (const struct token *token = tokens; token < tokens + count; token++)
		if (!strcmp(token->user, forgetting->user) &&
		    token->created_ms <= forgetting->time_ms)
			store_token_delete(forgetting->store, &token->digest);
	free(forgetting);
}

void tokens_forget_user(struct gateway *gateway, const char *name)
{
	struct forgetting forgetting = { .store = gateway->core->store,
					 .time_ms = clock_wall_ms() };
	snprintf(forgetting.user, sizeof(forgetting.user), "%s", name);
	store_tokens_read(forgetting.store, NULL, forget_among,
			  xmemdup(&forgetting, sizeof(forgetting)));
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/tokens", get_tokens, .access = API_VIEWER | API_PLAIN },
	{ VERB_POST, "/v1/tokens", post_token, .access = API_VIEWER | API_PLAIN },
	{ VERB_DELETE, "/v1/tokens/{id}", delete_token, .access = API_VIEWER | API_PLAIN },
	{ VERB_DELETE, "/v1/session", delete_session, .access = API_VIEWER | API_PLAIN },
};

API_DESCRIPTION(tokens);

const struct api_routes token_routes = {
	.rows = rows,
	.count = ARRAY_SIZE(rows),
	.description = tokens_description,
	.wants_api = true,
};
