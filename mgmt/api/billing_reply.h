/* What the billing routes share. */
#pragma once

#include "mgmt/api/routes.h"

#define WORDS(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* Like the api_query functions of routes.h: *out becomes the value's place among the words. */
bool api_query_choice(struct http_request *request, const char *name, const char *const *words,
		      int *out);

/* For an error from the store: 503 while it is away, and otherwise 500. */
void api_reply_store_error(struct http_request *request, int err);

/* As a download of NAME.csv. */
void api_reply_csv(struct http_request *request, const char *name, struct bytes body);

void api_add_alert(json_t *status, const char *kind, const char *object, const char *detail);

/* New references. */
json_t *api_json_money(int64_t amount);
json_t *api_json_bytes(struct bytes text);
