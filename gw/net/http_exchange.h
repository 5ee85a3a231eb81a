/* What the files of the HTTP server share about one request. Not for handlers. */
#pragma once

#include "gw/net/http_server.h"

struct http_conn;
struct http_scrap;

struct http_exchange {
	struct http_request request;
	struct http_conn *conn; /* NULL once the client is gone */
	struct address peer;
	struct buf head; /* the target, then each header's name and value, NUL after each */
	size_t headers_at;
	struct buf body;
	struct buf reply_headers;
	struct http_scrap *scraps;
	bool cut_short; /* the answer is, so the connection must close */
};

struct http_table {
	const struct http_route *routes;
	size_t count;
	void *user;
};

static inline struct http_exchange *http_exchange_of(const struct http_request *request)
{
	return CONTAINER_OF(request, struct http_exchange, request);
}

void http_exchange_free(struct http_exchange *exchange);

/* Frees what http_alloc() has given out. */
void http_exchange_free_scraps(struct http_exchange *exchange);

/* Sets request->route and returns its table, or answers 404 or 405 and returns NULL. */
const struct http_table *http_find_route(struct http_request *request,
					 const struct http_table *tables, size_t count);

/*
 * Where the answer goes, or NULL if the client is gone. *connection_header is what to say about
 * keeping the connection. Append the answer, then call http_exchange_end(), which frees.
 */
struct buf *http_exchange_output(struct http_exchange *exchange, const char **connection_header);
void http_exchange_end(struct http_exchange *exchange);
