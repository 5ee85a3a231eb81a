/* What happened to a message, when and why. */
#pragma once

#include "mgmt/api/routes.h"

enum {
	TRACE_PAGE_DEFAULT = 50,
	TRACE_PAGE_MAX = 200, /* each is a read of its own; more would hold up the loop */
};

/* The caller owns it. The text is in it only for a request by an admin or an operator. */
json_t *trace_json(const struct gateway *gateway, const struct http_request *request,
		   const struct message *message);

/*
 * Answers with the traces of these ids in their order, leaving out those that are gone and, unless
 * it is NULL, those of another handset. `more` makes the last id the list's `next`.
 */
void trace_reply_page(struct gateway *gateway, struct http_request *request, const uint64_t *ids,
		      size_t count, const char *handset, bool more);
