/*
 * What the handlers of the management API share. Each subject has a table of struct http_route,
 * listed in tables.c. A handler's `user` argument is the struct gateway, and unless its route is
 * API_PUBLIC it runs only once the gateway is ready.
 */
#pragma once

#include "base/json_members.h"
#include "gw/gateway.h"
#include "gw/link_health.h"
#include "gw/net/http_reply.h"

/* A route's `access`: who may use it besides an admin. */
enum {
	API_ADMIN = 0,
	API_OPERATOR = BIT(ROLE_OPERATOR),
	API_BILLING = BIT(ROLE_BILLING),
	API_VIEWER = BIT(ROLE_VIEWER) | API_OPERATOR | API_BILLING,
	API_PUBLIC = BIT(15),  /* no token */
	API_EARLY = BIT(14),   /* to add: it also runs while the gateway starts */
	API_PLAIN = BIT(13),   /* to add: any query parameter is refused */
	API_NO_BODY = BIT(12), /* to add: any member of a body is refused */
};

enum {
	API_LIMIT_MAX = 10000
};

struct metrics_page;

/* A subject of the API. The functions are optional, and run while the gateway starts too. */
struct api_routes {
	const struct http_route *rows;
	size_t count;
	const char *description; /* of the rows: see openapi.c */
	bool wants_api;		 /* its handlers get the struct api, not the gateway */
	void (*metrics)(struct metrics_page *page, struct gateway *gateway);
	/* Adds members or alerts to /v1/status. */
	void (*status)(json_t *status, struct gateway *gateway);
};

/* Ends with NULL. */
extern const struct api_routes *const api_tables[];

/* Declares NAME_description, the text of mgmt/api/NAME.json. */
#define API_DESCRIPTION(name)                                                                      \
	__asm__(".pushsection .rodata\n" #name "_description: .incbin \"mgmt/api/" #name           \
		".json\"\n"                                                                        \
		".byte 0\n.popsection");                                                           \
	extern const char name##_description[] __attribute__((visibility("hidden")))

/*
 * Whose token the request carries; NULL on a public route. It is a copy that outlasts a reload and
 * holds no secrets.
 */
static inline const struct user_conf *api_user(const struct http_request *request)
{
	return request->context;
}

/* request.c */

/* A list that ends with NULL. */
#define WORDS(...) ((const char *const[]){ __VA_ARGS__, NULL })
#define KIND_WORDS WORDS("mt", "mo", "push", "broadcast")
#define STATUS_WORDS WORDS("delivered", "sent", "failed", "expired", "cancelled", "unknown")

/* A copy that lasts until the request is answered. */
char *api_copy(struct http_request *request, const char *text);

/* Reads a decimal id. */
bool api_parse_id(const char *text, uint64_t *id);

/*
 * The body, an object with only these members (an empty body is {}), of which the first `required`
 * must be there. The caller owns it. Otherwise this answers 400 and returns NULL.
 */
json_t *api_body(struct http_request *request, const struct json_member *members, size_t required);

/* A string member, or NULL. */
const char *api_member(const json_t *object, const char *name);

/* These two answer 422 and return false on a fault. An absent member leaves *out as it is. */
bool api_member_within(struct http_request *request, const json_t *body, const char *name, int min,
		       int max, int *out);
bool api_account_named(struct gateway *gateway, struct http_request *request, const char *name,
		       struct account **out);

/* The account of the path's {name}. Otherwise this answers 404 and returns NULL. */
struct account *api_path_account(struct gateway *gateway, struct http_request *request);

/* Whose idempotency keys the request uses. It lasts until the request is answered. */
const char *api_key_scope(struct http_request *request);

/* A phone number from the query, or NULL. A leading '+' counts even if it was not escaped. */
const char *api_query_number(struct http_request *request, const char *name);

/* These four answer 400 and return false on a fault. An absent parameter leaves *out as it is. */

/* Refuses a query parameter that is repeated, or is not among names, which end with NULL. */
bool api_query_known(struct http_request *request, const char *const *names);
bool api_query_limit(struct http_request *request, size_t *out);

/* *out becomes the value's place among the words. */
bool api_query_choice(struct http_request *request, const char *name, const char *const *words,
		      int *out);

/* RFC 3339, or a date, which stands for its midnight in the gateway's zone. */
bool api_query_time(struct http_request *request, const char *name, int64_t *out_ms);

/* reply.c */

/* Adds a change by the request's user to the audit log. Call it before answering. */
void api_audit(struct gateway *gateway, const struct http_request *request, const char *action,
	       const char *object, const char *format, ...) PRINTF(5, 6);

/* Answers with a problem whose `field` names the member or parameter at fault. */
void api_refuse_field(struct http_request *request, int status, const char *field,
		      const char *format, ...) PRINTF(4, 5);

/* {"items", "next"}. It takes over both references; next may be NULL. */
void api_reply_list(struct http_request *request, json_t *items, json_t *next);

/* 204. */
void api_reply_done(struct http_request *request);

/* As a download of NAME.csv. */
void api_reply_csv(struct http_request *request, const char *name, struct bytes body);

/* 500 for -EPROTONOSUPPORT and -EBADMSG, which another try would not mend; otherwise 503. */
void api_reply_store_error(struct http_request *request, int err);

/* For the `status` of a subject. */
void api_add_alert(json_t *status, const char *kind, const char *object, const char *detail);

/* New references. A time is in the gateway's zone, or null for 0. Text may hold any bytes. */
json_t *api_json_time(int64_t ms);
json_t *api_json_bytes(struct bytes text);
json_t *api_json_text(const char *text);
json_t *api_json_id(uint64_t id);
json_t *api_json_money(int64_t amount);

/* status.c: a link of any type, and an account's reports on all protocols together. */
struct link_health api_link_health(const struct gateway *gateway, const struct link_conf *link);
bool api_link_paused(const struct gateway *gateway, const struct link_conf *link);
uint64_t api_reports_waiting(const struct account *account);
