/* The API's own state, for the subjects that need it. */
#pragma once

#include <sys/queue.h>

#include "gw/store/token.h"
#include "mgmt/api/routes.h"

#define API_TOKEN_PREFIX "ismg_"

enum {
	API_SECRET_SIZE = 2 * 32 + 1, /* 256 random bits in hex */
};

/* A token as Redis last showed it, for use only while Redis is away. */
struct known_token {
	struct token token;
	bool filled;
};

struct api {
	struct gateway *gateway;
	struct http_server *server;
	struct event *tick;
	struct idempotency *keys;
	struct known_token known[256];		  /* by the first byte of the digest */
	TAILQ_HEAD(, password_job) password_jobs; /* the first is running */
	TAILQ_HEAD(, recording) recordings;
	uint64_t last_recording;
	char *setup_path; /* set while there is no admin */
	char setup_code[API_SECRET_SIZE];
	bool setup_running;
};

/* The `context` of a request that needed a token. */
struct visitor {
	struct user_conf user; /* first, for api_user() */
	struct api *api;
	bool stored; /* its token is `token`, and not one from the user's settings */
	struct token token;
};

static inline const struct visitor *api_visitor(const struct http_request *request)
{
	return request->context;
}

/* What the handlers of a subject get as `user`. */
void *api_handler_arg(struct api *api, const struct api_routes *table);

/* access.c */
bool access_guard(struct http_request *request, void *api);
struct token_digest access_digest(const char *secret);
bool access_same_secret(const char *a, const char *b);
uint64_t access_seal(const char *token, const struct user_conf *user);
const struct user_conf *access_find_user(const struct config *config, const char *name);
void access_drop_cache(struct api *api);

/* As api_body() for a route that needs no token: it also bounds the size, and wants readiness. */
json_t *access_public_body(struct api *api, struct http_request *request,
			   const struct json_member *members, size_t required);

/* tokens.c: opens a session for the user and answers 201 with its token. */
void tokens_open_session(struct api *api, struct http_request *request, const char *name);

/* Each runs a few times a second. */
void setup_watch(struct api *api);
void captures_watch(struct api *api);

void setup_free(struct api *api);
void captures_free(struct api *api);
void passwords_free(struct api *api);
