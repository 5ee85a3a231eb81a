/* Clients over HTTP: what each interface's requests and answers look like. */
#pragma once

#include "mgmt/client/transport.h"

struct http_server;

/* A POST if it has a content type, else a GET. The caller frees the buffers. */
struct web_request {
	struct buf target; /* path and query */
	const char *content_type;
	struct buf body;
};

/* The answer to a request, or status 0 if there was none. */
struct web_reply {
	int status;
	struct bytes body;
};

/* The caller frees it. */
struct web_result {
	enum client_verdict verdict;
	struct why reason;
	struct buf ids; /* each ended by a NUL; if there is none, the id is the one we chose */
};

struct web_dialect {
	/* id is unique, for interfaces in which the client names the message. */
	int (*submit)(struct web_request *request, const struct client_options *options,
		      const struct client_message *message, const char *id, struct why *why);

	/* result arrives as the HTTP status alone would have it. */
	void (*answer)(struct web_result *result, struct web_reply reply);

	/* Unless reports are called back: asks for a state, and reads it if it is final. */
	void (*query)(struct web_request *request, const char *id);
	bool (*final_state)(struct why *state, struct web_reply reply);
};

extern const struct client_transport web_transport;

/* For any transport: an id that no other request has. */
void web_new_id(char out[CLIENT_ID_SIZE]);

/* Reads the reply to a submit and calls `answered`. The caller frees result->ids. */
void web_answer(struct client *client, uint32_t tag, const char *id, struct web_reply reply,
		struct web_result *result);

/* Serves the dlr-url of sendsms at options.listen. */
int sendsms_listen(struct http_server **out, struct client *client, struct why *why);
