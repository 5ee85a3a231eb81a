/*
 * An HTTP/1.1 server with a route table. A handler gets a whole request and answers it exactly
 * once with a function of http_reply.h, at once or later. Until then the request and everything it
 * points to stay valid, even if the client has left or the server has been freed.
 */
#pragma once

#include "base/buf.h"
#include "gw/net/firewall.h"
#include "gw/net/transport.h"

struct event_base;
struct http_server;

/* A route for GET also serves HEAD. */
enum http_verb {
	VERB_GET = BIT(0),
	VERB_POST = BIT(1),
	VERB_PUT = BIT(2),
	VERB_PATCH = BIT(3),
	VERB_DELETE = BIT(4),
};

struct http_request {
	enum http_verb verb;
	bool head;	    /* the reply's body will be left out */
	bool secure;	    /* it came over TLS */
	int waited_ms;	    /* put off by http_put_off() so far */
	const char *path;   /* as sent, without the query */
	struct bytes query; /* as sent; read it with http_query() or http_form.h */
	struct bytes body;  /* followed by a NUL */
	const struct address *peer;
	const struct http_route *route;
	void *context; /* free for the guard and the handler; starts as NULL */
};

struct http_route {
	unsigned verbs;
	const char *pattern; /* "/v1/messages/{id}": braces match one non-empty segment */
	void (*handle)(struct http_request *request, void *user);
	unsigned access;  /* for the guard: a role, say */
	const void *data; /* for a handler that serves several rows */
};

struct http_server_options {
	const char *address; /* NULL if all connections come by http_server_adopt() */

	/* Optional. Runs before each handler; returns false if it has answered, or will. */
	bool (*guard)(struct http_request *request, void *user);
	/* Optional. A guard of the head of a request past max_body_bytes. It may raise *limit. */
	bool (*large_body_guard)(struct http_request *request, void *user, size_t *limit);
	/* Optional. For a body past its limit: returns true if it has answered in place of 413. */
	bool (*refuse_body)(struct http_request *request, const char *cause, void *user);
	void *user; /* for those three */

	/* 0 takes the default. */
	size_t max_body_bytes;	  /* 1 MiB; more gets 413. The head may be 64 KiB */
	unsigned max_connections; /* 4,096; at the cap the longest idle one makes room */
	int request_timeout_ms;	  /* 30 s from a request's first byte to its last */
	int idle_timeout_ms;	  /* 120 s between requests */
};

/* Fails as listener_new() does. A path with no route gets 404, a verb with none 405. */
int http_server_new(struct http_server **out, struct event_base *base,
		    const struct http_server_options *options, struct why *why);

/* Closes every connection. Accepts NULL. Not to be called from a handler. */
void http_server_free(struct http_server *server);

/* Adds a borrowed table whose handlers get `user`. The first row that matches wins. */
void http_server_route(struct http_server *server, const struct http_route *routes, size_t count,
		       void *user);

/* Takes over a connection from a door. */
void http_server_adopt(struct http_server *server, struct transport transport);

/* Stops listening and closes each connection once its current request is answered. */
void http_server_drain(struct http_server *server);

/* Open connections. After http_server_drain(), 0 means that every answer is out. */
unsigned http_server_connections(const struct http_server *server);

/* Where it listens, with the real port if 0 was asked. */
const struct address *http_server_address(const struct http_server *server);

/* The first header of that name in any letter case, trimmed; or NULL. */
const char *http_header(const struct http_request *request, const char *name);

/* Whether Content-Type, without its parameters, is this type. */
bool http_content_type_is(const struct http_request *request, const char *type);

/* The decoded segment that matched "{name}" in the route's pattern, or NULL. */
const char *http_param(const struct http_request *request, const char *name);

/*
 * The first query parameter of that name, decoded, or NULL. A NUL in it is given as the text "%00"
 * so that nothing is cut; read binary values with http_form.h.
 */
const char *http_query(struct http_request *request, const char *name);

/* The credentials of the Authorization header. False or NULL if it holds none of that kind. */
bool http_basic(struct http_request *request, const char **name, const char **secret);
const char *http_bearer(const struct http_request *request);

/*
 * Instead of answering, and only from inside the guard or the handler: runs both again after the
 * delay. If the client has left by then, the request is dropped.
 */
void http_put_off(struct http_request *request, int delay_ms);

/*
 * Call the first before checking a secret, where http_put_off() may be called. True means that it
 * has put the request off for the firewall's delay. Then tell the second what the check found.
 */
bool http_login_must_wait(struct http_request *request, struct bytes name);
void http_note_login(struct http_request *request, struct bytes name, enum login_outcome outcome);

/* Memory that lasts until the request is answered, or is run again. It is zeroed. */
void *http_alloc(struct http_request *request, size_t size);
