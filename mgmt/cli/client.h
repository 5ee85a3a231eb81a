/* The commands' client of the management API. Calls wait for their answer. */
#pragma once

#include <jansson.h>

#include "base/buf.h"
#include "base/why.h"
#include "mgmt/cli/cli.h"

/* What is NULL comes from $ISMG_URL, else http://127.0.0.1:8081, and from $ISMG_TOKEN. */
struct api_client {
	const char *url;
	const char *token;

	/* Private, and zero at first: the connection is kept from one call to the next. */
	struct event_base *base;
	struct http_client *http;
};

/* The row for a command's options. The token has none, since others can read a command line. */
#define API_CLIENT_OPTION(client)                                                                  \
	{                                                                                          \
		"url", 0, "URL",                                                                   \
			"the mgmt listener (default $ISMG_URL, or http://127.0.0.1:8081); the "    \
			"token is read from $ISMG_TOKEN",                                          \
			.text = &(client)->url                                                     \
	}

struct http_answer;

struct api_call {
	const char *method; /* default GET */
	const char *path;   /* with its query, already encoded */
	const char *content_type;
	struct bytes body;
	const char *header; /* "Name: value", or NULL */

	/* Optional: gets a 2xx answer as it came, and *answer is then JSON null. */
	void (*take_raw)(void *arg, const struct http_answer *answer);
	void *arg;
};

/*
 * Returns an exit status. With CLI_DONE the caller owns *answer, which is JSON null if there was no
 * body. Otherwise why has the gateway's own words; CLI_WRONG means that it refused the input.
 */
int api_client_call(struct api_client *client, const struct api_call *call, json_t **answer,
		    struct why *why);

/* Ends the connection, if a call made one. */
void api_client_close(struct api_client *client);

/* Adds name=value to a path's query, or nothing if value is NULL. */
void api_add_parameter(struct buf *path, const char *name, const char *value);

/* Members of an answer: "" or 0 if there is none. */
const char *api_string(const json_t *object, const char *key);
long long api_integer(const json_t *object, const char *key);
