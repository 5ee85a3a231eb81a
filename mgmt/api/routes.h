/*
 * What the handlers of the management API share. Each subject has a table of struct http_route,
 * listed in api.c. A handler's `user` argument is the struct gateway, and unless its route is
 * API_PUBLIC it runs only once the gateway is ready.
 */
#pragma once

#include "gw/gateway.h"
#include "gw/link_health.h"
#include "gw/net/http_reply.h"

/* A route's `access`: who may use it besides an admin. */
enum {
	API_ADMIN = 0,
	API_OPERATOR = BIT(ROLE_OPERATOR),
	API_BILLING = BIT(ROLE_BILLING),
	API_VIEWER = BIT(ROLE_VIEWER) | API_OPERATOR | API_BILLING,
	API_PUBLIC = BIT(15), /* no token */
	API_EARLY = BIT(14),  /* to add: it also runs while the gateway starts */
};

enum {
	API_LIMIT_MAX = 10000
};

struct api_routes {
	const struct http_route *rows;
	size_t count;
};

extern const struct api_routes status_routes, metrics_routes, cdr_routes, message_routes;
extern const struct api_routes broadcast_routes, audit_routes;

/* Whose token the request carries. NULL on a public route. */
static inline const struct user_conf *api_user(const struct http_request *request)
{
	return request->context;
}

/* A link of any type, and an account's reports on all protocols together. */
struct link_health api_link_health(const struct gateway *gateway, const struct link_conf *link);
uint64_t api_reports_waiting(const struct account *account);

/* These answer 400 and return false on a fault. An absent parameter leaves *out as it is. */

/* Refuses a query parameter that is repeated, or is not among names, which end with NULL. */
bool api_query_known(struct http_request *request, const char *const *names);
bool api_query_limit(struct http_request *request, size_t *out);

/* RFC 3339, or a date, which stands for its midnight in the gateway's zone. */
bool api_query_time(struct http_request *request, const char *name, int64_t *out_ms);

/* Reads a decimal id. */
bool api_parse_id(const char *text, uint64_t *id);

/* New references: a time in the gateway's zone, or null for 0; any bytes as a string; an id. */
json_t *api_json_time(int64_t ms);
json_t *api_json_text(const char *text);
json_t *api_json_id(uint64_t id);
