/* A service provider's side of each protocol, for `ismg send` and the load generator. */
#pragma once

#include "gw/net/tls.h"
#include "protocols/sms/split.h"

#define CLIENT_ID_SIZE 65

struct client;
struct event_base;

/* Either a link with its text, or a document of some type. */
struct client_push {
	const char *url;
	const char *text;
	const char *content_type;
	struct bytes content;
};

struct client_message {
	const char *from; /* "" for the account's default */
	const char *to;
	const char *service_id;
	bool report;
	const struct sms_content
		*content;		/* one SMS if the protocol has a profile, else all of it */
	const struct client_push *push; /* instead of content, if the protocol takes pushes */
};

enum client_verdict {
	CLIENT_ACCEPTED,
	CLIENT_BUSY, /* not accepted, and worth sending again */
	CLIENT_REFUSED,
};

struct client_answer {
	enum client_verdict verdict;
	const char *reason;	/* unless accepted; may hold a peer's bytes */
	const char *const *ids; /* that its reports will bear */
	size_t id_count;
};

struct client_report {
	const char *id;
	struct bytes to; /* empty where the protocol leaves it out */
	struct bytes status;
	bool delivered;
};

/* All come from the loop, and none may free the client. Arguments are valid during the call. */
struct client_events {
	void (*ready)(void *user);
	void (*answered)(void *user, uint32_t tag, const struct client_answer *answer);

	/* These two return whether to confirm; if not, the gateway is asked to keep it for later.
	 */
	bool (*report)(void *user, const struct client_report *report);
	bool (*inbound)(void *user, struct bytes from, const struct sms_content *content);

	/* The last event. Messages that were not answered have an unknown fate. */
	void (*closed)(void *user, const char *reason);
};

/* Strings are borrowed for the client's life. */
struct client_options {
	const char *address; /* "host:port"; over HTTP also a URL without the route */
	const char *account;
	const char *secret;
	const char *listen; /* where the gateway calls back, for protocols that need it; or NULL */
	const struct tls_options *tls; /* or NULL */
	unsigned window;
	int timeout_ms; /* for connecting and for each answer */
	bool receive;	/* log in so as to get reports and inbound messages */
	const struct client_events *events;
	void *user;
};

struct client_protocol {
	const char *name;
	const char *default_address;
	const struct sms_profile *profile; /* how to split; NULL if the gateway does */
	bool takes_pushes;		   /* else a push must be compiled into a content */
	bool only_pushes;
	bool calls_back; /* reports come only to client_options.listen */
	const struct client_transport *transport;
	const void *dialect; /* the transport's own */
};

/* In any letter case. NULL if there is none. */
const struct client_protocol *client_protocol_named(const char *name);

/* Starts to connect and log in; `ready` or `closed` follows. Fails for options it cannot use. */
int client_new(struct client **out, struct event_base *base, const struct client_protocol *protocol,
	       const struct client_options *options, struct why *why);

/* Ends it at once, with no event. Accepts NULL. */
void client_free(struct client *client);

/* How many more messages the window takes. */
unsigned client_room(const struct client *client);

/* `answered` follows with this tag. -EINVAL if a field does not fit the protocol. */
int client_submit(struct client *client, const struct client_message *message, uint32_t tag,
		  struct why *why);

/* Logs out; `closed` follows. */
void client_finish(struct client *client);

/* False as long as no message can have been taken, as after a refused connection or login. */
bool client_may_have_sent(const struct client *client);

/* A number that another run is unlikely to draw. */
uint32_t client_nonce(void);
