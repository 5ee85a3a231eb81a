/*
 * HTTP and HTTPS requests on our loop, by libcurl. Connections are kept and reused. No redirect is
 * followed and no proxy is used, so a request reaches the host of its URL or nothing.
 */
#pragma once

#include "base/bytes.h"

struct event_base;
struct http_call;
struct http_client;

/* Everything is copied. Only url is required. */
struct http_call_options {
	const char *url;
	const char *method; /* default: POST with a body or content_type, else GET */
	const char *content_type;
	struct bytes body;
	const char *const *headers; /* "Name: value", ending with NULL */
	const char *user;	    /* Basic credentials */
	const char *password;
	const char *bearer;
	const char *ca_file; /* instead of the system's authorities */
	const char *cert_file;
	const char *key_file;
	int timeout_ms;		/* for the whole call; default 30 s */
	size_t max_reply_bytes; /* a longer body fails the call; default 1 MiB */
	bool ignore_body;	/* only the status matters: any length is read and dropped */
	bool once; /* fail, where libcurl would send it again because a kept connection died */
	bool connect_only; /* TCP and TLS but no request; success is status 0 with no error */
};

/* Valid during the callback. */
struct http_answer {
	int status;		  /* 0 if there was no whole answer */
	const char *error;	  /* then why, without the URL; else "" */
	bool maybe_sent;	  /* false if the request cannot have reached the server */
	const char *content_type; /* "" if none */
	int retry_after_seconds;  /* 0 if none */
	struct bytes body;	  /* followed by a NUL */
	const struct http_call *call;
};

/* The first header of that name in any letter case, or NULL. Valid during the callback. */
const char *http_answer_header(const struct http_answer *answer, const char *name);

typedef void http_answer_fn(void *user, const struct http_answer *answer);

struct http_client *http_client_new(struct event_base *base);

/* Cancels the calls under way. Accepts NULL. Not to be called from a callback. */
void http_client_free(struct http_client *client);

/*
 * done is called once, always from the loop (for a bad URL too), and that ends the call: forget the
 * pointer there. It may start and cancel other calls. Callers bound how many they have under way.
 */
struct http_call *http_call_start(struct http_client *client,
				  const struct http_call_options *options, http_answer_fn *done,
				  void *user);

/* done will not be called. Accepts NULL. */
void http_call_cancel(struct http_call *call);
