/* The `http` listeners, where SPs send: their routes, their logins, and the callbacks to them. */
#pragma once

#include "gw/gateway.h"
#include "gw/net/http_server.h"

enum {
	SP_HTTP_BODY_MAX = 2 * 1024 * 1024
};

/* A route's `access`. */
enum sp_http_access {
	SP_HTTP_BASIC, /* the handler runs only after a login with Basic credentials */
	SP_HTTP_OPEN,  /* the handler sees to it, with sp_http_login() or not at all */
};

extern const struct module sp_http_module;

/* Adds a borrowed table to every `http` listener. Call it from a module's prepare or start. */
void sp_http_route(struct gateway *gateway, const struct http_route *routes, size_t count,
		   void *user);

/* In the handler of an SP_HTTP_BASIC route, and until the reply. */
static inline struct account *sp_http_account(const struct http_request *request)
{
	return request->context;
}

/* Basic credentials, or else those in the query, where clients written for Kannel put them. */
bool sp_http_credentials(struct http_request *request, struct bytes *name, struct bytes *secret);

/*
 * Logs in from inside a handler. It never answers.
 *   -EACCES       the name or secret is wrong; this is logged
 *   -EPERM        the account's address lists refuse the client; likewise
 *   -EINPROGRESS  the request was put off after failed logins: return without answering, and the
 *                 handler runs again
 */
int sp_http_login(struct gateway *gateway, struct http_request *request, struct bytes name,
		  struct bytes secret, struct account **out);

/*
 * The next step for a request that sends something. It never answers.
 *   -EINPROGRESS  the request was put off, as above
 *   -EAGAIN       the account is too far over its rate to wait for
 */
int sp_http_keep_to_rate(struct http_request *request, struct account *account);

/* For the Idempotency-Key of accounts' requests. */
struct idempotency *sp_http_keys(const struct gateway *gateway);

/* The calls that carry an account's reports and inbound messages. NULL if it has none. */
const struct caller_stats *sp_http_callback_stats(const struct gateway *gateway,
						  const struct account *account);
