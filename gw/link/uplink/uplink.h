/*
 * A link over TCP connections that log in, for SMPP, CMPP, SGIP, SMGP and the GNS alike: dialling
 * and back-off, keep-alives, the window, retries, throttling and leave-taking. A protocol is a
 * struct uplink_protocol that turns bytes into these calls, and a driver whose start calls
 * uplink_start(). One such connection is a bind.
 */
#pragma once

#include "gw/link/link.h"
#include "gw/net/conn.h"
#include "gw/net/window.h"

struct bind;
struct uplink;

/* A peer's status or result, for people. */
struct status_text {
	char text[64];
};

/* For the protocols whose codes are known by their decimal numbers. */
struct status_text decimal_status(uint32_t code, const char *name);

struct uplink_protocol {
	enum protocol protocol;
	uint32_t min_len, max_len; /* of a whole PDU */
	size_t uplink_size;	   /* of a zeroed struct that starts with a struct uplink, or 0 */
	/*
	 * The keep-alive's command; any PDU counts as its answer. With 0, a silent connection that
	 * we dialled is quietly replaced by a new one, and one that the peer dialled is closed
	 * later.
	 */
	uint32_t probe_id;
	uint32_t goodbye_id;	   /* the command whose answer goes to bind_goodbye_answered() */
	uint32_t unbound_status;   /* the refusal that calls for a new login, or 0 */
	uint32_t recipient_status; /* a throttle status that may concern one recipient, or 0 */
	bool short_lived;	   /* a peer may close after each exchange, and is dialled again */

	/* Sends the login. Its answer leads to bind_up() or bind_refused(). */
	void (*login)(struct bind *bind, uint32_t sequence);
	/* Every PDU, in every state. */
	void (*pdu)(struct bind *bind, struct bytes pdu);
	/* Optional: a last word on an impossible length. */
	void (*bad_length)(struct bind *bind);
	/* Sends a PDU that has no body: probe_id or goodbye_id. */
	void (*send_bare)(struct bind *bind, uint32_t command_id, uint32_t sequence);
	/*
	 * Answers a request that was given to bind_owe() or bind_leave(). err is 0 once it is
	 * stored or granted, -ENOENT or -EINVAL if it will never be taken, and anything else if the
	 * peer should send it again.
	 */
	void (*answer)(struct bind *bind, const uint64_t tag[2], int err);

	/*
	 * Sends part `index` of bind->plan; its answer goes to bind_answered(). A result other than
	 * 0 means that nothing was sent, and fails the message as if the peer had given that
	 * status. NULL for a link that sends no messages through its binds.
	 */
	uint32_t (*send_part)(struct bind *bind, const struct message *message,
			      const struct sms_part *part, unsigned index, uint32_t sequence);
	struct status_text (*status_text)(uint32_t status);

	/* Optional: the bind has come up, or is no longer up. */
	void (*changed)(struct bind *bind);
	/* Optional: releases what the protocol added to the struct uplink. */
	void (*free)(struct uplink *uplink);
};

enum bind_state {
	BIND_DOWN,
	BIND_DIALLING,
	BIND_GREETING, /* the peer has dialled us, and is to speak first */
	BIND_BINDING,
	BIND_UP,
	BIND_DRAINING, /* we mean to leave, once the answers each way are in */
	BIND_UNBINDING,
	BIND_LEAVING, /* the peer has asked to leave, and gets the answers it is owed first */
	BIND_CLOSING,
};

/* Bits. */
enum bind_mode {
	BIND_SENDS = 1,
	BIND_RECEIVES = 2,
};

/* The place of one connection. It outlives each of them. */
struct bind {
	struct uplink *uplink;
	unsigned modes; /* from the link's `bind`; a connection that the peer dials only receives */
	bool accepted;	/* the peer dials */
	enum bind_state state;
	struct conn *conn;     /* write with conn_output() or conn_writer() */
	struct window *window; /* window_sequence() numbers a request of the protocol's own */
	uint32_t version;      /* the protocol's to set; 0 on a new connection */
	uint64_t own[2];       /* likewise */
	bool productive; /* a request was answered; the protocol sets it for requests of its own */
	struct sms_plan plan; /* of the message being sent */

	/* The rest is private to gw/link/uplink. */
	struct conn_ops ops;
	int64_t state_ms; /* when the state began, on the steady clock */
	struct event *timer;
	struct dial *dial;
	uint64_t generation;   /* counts connections */
	unsigned failures;     /* connections in a row that came to nothing */
	unsigned fruitless;    /* those of them that took submits with them */
	struct why reason;     /* why the last one ended; empty while one is up */
	uint64_t leave_tag[2]; /* of the peer's request to leave */
	bool renewing;	       /* it is being replaced, through no fault, and counts as up */
	unsigned owed;	       /* answers that wait for the store */
	struct consumer consumer;
	struct message *current; /* has parts that the window had no room for */
	TAILQ_HEAD(, overdue) overdue;
	struct event *overdue_timer;
};

struct uplink {
	struct link link;
	const struct uplink_protocol *protocol;
	struct event_base *base;
	struct bind *binds; /* those that we dial, then those that the peer dials */
	size_t bind_count, dialled_count;
	struct buf scratch; /* for the protocol, within one call */

	/* The rest is private to gw/link/uplink. */
	struct door *door;
	struct event *throttle_timer;
	bool throttled;
	bool stopping;
};

/*
 * Dials `address` with as many binds as `bind` and `connections` say, and listens on
 * link_listen_address(); either may be missing. `seed` is the argument of the driver's start.
 */
int uplink_start(struct link **out, const struct link *seed, const struct uplink_protocol *protocol,
		 struct why *why);

/* All of a struct link_driver but its start: `{ .start = my_start, UPLINK_DRIVER }`. */
#define UPLINK_DRIVER                                                                              \
	.drain = uplink_drain, .drained = uplink_drained, .stop = uplink_stop,                     \
	.free = uplink_free, .pause = uplink_pause, .reload = uplink_reload,                       \
	.health = uplink_health

void uplink_drain(struct link *link);
bool uplink_drained(const struct link *link);
void uplink_stop(struct link *link);
void uplink_free(struct link *link);
void uplink_pause(struct link *link);
void uplink_reload(struct link *link);
struct link_health uplink_health(const struct link *link);

/* Do not keep it: a reload replaces it. */
static inline const struct link_conf *bind_conf(const struct bind *bind)
{
	return bind->uplink->link.conf;
}

static inline struct trunk *bind_trunk(const struct bind *bind)
{
	return bind->uplink->link.trunk;
}

/* The session. */

/* In BIND_GREETING: the peer has made itself known, and it is for us to log in. */
void bind_login(struct bind *bind);

/* In BIND_BINDING or BIND_GREETING: the login, ours or the peer's, has succeeded. */
void bind_up(struct bind *bind);

/* In BIND_GREETING: the peer's credentials are wrong. What is queued is sent, and it closes. */
void bind_turn_away(struct bind *bind, const char *reason);

/* Our login has failed. Wrong credentials are logged as an error, and tried again slowly. */
void bind_refused(struct bind *bind, const char *status_text, bool credentials);

/* Whether the login has succeeded, and the connection is not yet closing. */
bool bind_is_open(const struct bind *bind);

/* The peer of an open bind asks to leave: `answer` gets the tag once all else is answered. */
void bind_leave(struct bind *bind, uint64_t tag0, uint64_t tag1);

/* Ignored unless we said goodbye. */
void bind_goodbye_answered(struct bind *bind);

/* Ends the connection now, and reports on all that it had on loan. A new one follows. */
void bind_drop(struct bind *bind, const char *reason);

/* Messages. */

/* The answer to a part. With status 0, peer_id is spelled as the link's receipts will spell it. */
void bind_answered(struct bind *bind, uint32_t sequence, uint32_t status, struct bytes peer_id);

/*
 * For a receipt or an inbound message on an open bind. Hand *done to the core, or if that fails
 * call complete() with the error; either way `answer` gets the tag, unless the connection is gone.
 * Returns false, having had it answered with -EAGAIN, if the bind is taking no more.
 */
bool bind_owe(struct bind *bind, struct completion *done, uint64_t tag0, uint64_t tag1);
