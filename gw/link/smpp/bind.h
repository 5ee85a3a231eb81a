/*
 * What the files of the SMPP client share. driver.c has the link, bind.c the life of one
 * connection, submit.c what goes to the SMSC and deliver.c what comes from it.
 */
#pragma once

#include "gw/link/link.h"
#include "gw/net/window.h"
#include "protocols/smpp/content.h"

enum bind_state {
	BIND_DOWN,
	BIND_DIALLING,
	BIND_GREETING, /* the SMSC has dialled us, and owes its outbind */
	BIND_BINDING,
	BIND_UP,
	BIND_DRAINING, /* we mean to unbind, once the answers each way are in */
	BIND_UNBINDING,
	BIND_LEAVING, /* the SMSC has asked to unbind, and gets the answers it is owed first */
	BIND_CLOSING,
};

/* A submit that has timed out and left the window, while its response may still come. */
struct overdue {
	TAILQ_ENTRY(overdue) entry;
	struct window_entry request;
};

/* The place of one connection. It outlives each of them, so completions may point to it. */
struct bind {
	struct smpp_link *link;
	uint32_t command_id; /* which bind it makes */
	bool outbind;	     /* the SMSC dials */
	enum bind_state state;
	int64_t state_ms; /* when that began, on the steady clock */
	struct event *timer;
	unsigned failures;  /* connections in a row that came to nothing */
	unsigned fruitless; /* those of them that took submits with them */
	struct why reason;  /* why the last one ended; empty while one is up */
	struct dial *dial;
	uint64_t generation; /* counts connections */

	/* Of the current connection. */
	struct conn *conn;
	struct window *window;
	uint32_t session_sequence; /* of our bind, or of the SMSC's unbind */
	bool takes_tlvs;
	bool productive; /* a submit was answered */
	unsigned owed;	 /* answers that wait for the store */
	struct consumer consumer;
	struct message *current; /* has parts that the window had no room for */
	struct sms_plan plan;	 /* of current */
	TAILQ_HEAD(, overdue) overdue;
	struct event *overdue_timer;
};

struct smpp_link {
	struct link link;
	const struct link_conf *conf;
	struct event_base *base;
	struct bind *binds; /* those that we dial, then those for outbind */
	size_t bind_count, dialled_count;
	struct listener *listener;
	struct event *throttle_timer;
	bool stopping;
	bool throttled;
	int64_t since_ms; /* wall time at which it last went up or down */
	struct buf scratch;
	struct smpp_content_storage storage;
};

void bind_init(struct bind *bind, struct smpp_link *link, uint32_t command_id, bool outbind);
void bind_free(struct bind *bind);
void bind_dial(struct bind *bind);
void bind_accept(struct bind *bind, int fd);

/* Unbinds in good order. Unless the link is stopping, a new connection follows. */
void bind_retire(struct bind *bind, const char *reason);

/* Ends the connection now, and reports on all that it had on loan. */
void bind_drop(struct bind *bind, const char *reason);

/* To be called when an answer has come or gone: an unbind may have been waiting for it. */
void bind_settle(struct bind *bind);

void bind_respond(struct bind *bind, uint32_t request_id, uint32_t sequence, uint32_t status);

void submit_init(struct bind *bind);

/* Sends what the window has room for, and asks the core for more. */
void submit_resume(struct bind *bind);

/* Takes and sends no further part. */
void submit_stop(struct bind *bind);

/* For a submit_sm_resp or generic_nack. */
void submit_on_response(struct bind *bind, const struct smpp_pdu *pdu);
void submit_on_timeout(void *user, const struct window_entry *request);

/* The connection is gone: settles each submit that it left unanswered. */
void submit_abandon(struct bind *bind);

/* For a deliver_sm or data_sm. */
void deliver_on_request(struct bind *bind, const struct smpp_pdu *pdu);

/* Whether it can send, or for a link that only receives, whether it can do that. */
bool smpp_link_is_up(const struct smpp_link *link);

/* Stops all binds of the link from submitting, for its throttle_pause_ms. */
void smpp_link_throttle(struct smpp_link *link, uint32_t status);
