/*
 * One connection with an SP, for CMPP, SGIP, SMGP and SMPP alike: login, both windows, keep-alive
 * and leave-taking. An adapter is a struct sp_protocol that turns bytes into these calls.
 */
#pragma once

#include "gw/core/intake.h"
#include "gw/net/conn.h"

struct gateway;
struct session;

/*
 * The two functions that send messages to the SP return 0, or a negative errno if the message can
 * never be put in this protocol, which drops it.
 */
struct sp_protocol {
	enum protocol protocol;
	uint32_t min_len, max_len; /* of a whole PDU */
	size_t session_size;	   /* of the adapter's struct, which starts with a struct session */

	/* The ids of the requests that wait while the account is over its rate; 0 ends them. */
	uint32_t submit_commands[3];
	/* Optional: for a command that only sometimes is one of them. */
	bool (*also_submits)(struct bytes pdu);

	/* What its submit calls the field that a refusal is about, for the log. */
	struct sp_fields {
		const char *sender, *recipient, *content, *schedule, *validity, *service_id;
	} fields;

	/* Every PDU, in every state: before login, and while leaving. */
	void (*pdu)(struct session *session, struct bytes pdu);
	/* Optional: a last word on an impossible length. */
	void (*bad_length)(struct session *session, uint32_t length);
	/* Sends a keep-alive; any PDU counts as its answer. NULL: a silent peer is just dropped. */
	void (*probe)(struct session *session, uint32_t sequence);
	/* Optional, in place of keep-alives: see conn_set_idle(). */
	void (*idle)(struct session *session, unsigned count);
	/* Optional: asks the peer to leave. Its answer goes to session_goodbye_answered(). */
	void (*goodbye)(struct session *session, uint32_t sequence);
	/* Optional: the connection is gone. Requests may still be answered, to no effect. */
	void (*closed)(struct session *session, const char *reason);

	/* Sends a report or a notice. Pass the SP's answer to session_answered(). */
	int (*send_report)(struct session *session, const struct message *message,
			   uint32_t sequence);
	/* Likewise part `index`, from 0, of an inbound message split by session->profile. */
	int (*send_part)(struct session *session, const struct message *message,
			 const struct sms_part *part, unsigned index, uint32_t sequence);
};

/* Bits. */
enum session_mode {
	SESSION_SENDS = 1,
	SESSION_RECEIVES = 2,
};

enum session_state {
	SESSION_LOGIN,
	SESSION_OPEN,
	SESSION_LEAVING, /* one side wants to end it; the answers that we owe come first */
	SESSION_PARTED,	 /* we have said our last word */
	SESSION_CLOSED,	 /* the connection is gone, but requests still point here */
};

struct session {
	const struct sp_protocol *protocol;
	struct core *core;
	struct conn *conn; /* NULL once closed */
	enum session_state state;
	struct account *account; /* NULL until login; its conf is set while requests come */
	unsigned modes;
	uint32_t version;	    /* the adapter's to set: 0x34 is shown as "3.4" */
	struct sms_profile profile; /* the adapter's to set, for inbound messages */

	/* The rest is private to gw/sp. */
	struct sp_servers *servers;
	struct tenant *tenant; /* NULL until login */
	uint64_t id;
	TAILQ_ENTRY(session) entry;
	struct conn_ops ops;
	char peer[ADDRESS_TEXT_SIZE];
	bool dialled; /* by us */
	bool at_eof;
	const char *ousted; /* why, or NULL */
	int64_t opened_ms;
	unsigned probes; /* unanswered */
	LIST_HEAD(, request) requests;
	unsigned pending;
	size_t held_bytes;
	bool paused;
	struct request *farewell;
	struct event *admission; /* see cap_admit(); or NULL */
	struct buf discarded;
	struct window *window;
	struct parcel *parcel; /* an inbound message with parts still to send */
	struct consumer reports, inbound;
	uint64_t submitted, refused, delivered;
};

struct gateway *session_gateway(const struct session *session);

/* Output. After the connection has closed these work, and send nothing. */
struct buf *session_output(struct session *session);
struct writer session_writer(struct session *session, size_t max_len);
int session_commit(struct session *session, const struct writer *w); /* -EMSGSIZE if w failed */

/* Writes what is queued, then closes and logs the reason. The session outlives the caller. */
void session_close(struct session *session, const char *format, ...) PRINTF(2, 3);

/* Logs, with protocol, account and peer, a PDU that is refused or ignored as wrong; counts it. */
void session_complain(struct session *session, const char *format, ...) PRINTF(2, 3);

/* Login. */

enum login_result {
	LOGIN_OK,
	LOGIN_UNKNOWN_ACCOUNT,
	LOGIN_BAD_ADDRESS, /* by the account's `allow` or `deny` */
	LOGIN_BAD_SECRET,
	LOGIN_STALE, /* its timestamp is past login_max_age_seconds */
	LOGIN_TOO_MANY,
	LOGIN_RESULTS,
};

/*
 * Logs the session in, or logs and counts why not. `proof` is the adapter's verdict on the
 * credentials of that account, if there is one: LOGIN_OK, LOGIN_BAD_SECRET or LOGIN_STALE. Send
 * the response next: no report comes before it. After a refusal follow it with session_close().
 */
enum login_result session_login(struct session *session, struct bytes name, enum login_result proof,
				unsigned modes);

/* The same with a password in the clear. */
enum login_result session_login_password(struct session *session, struct bytes name,
					 struct bytes password, unsigned modes);

/* Requests that are answered later. Each holds a place in the account's `window` until it ends. */

struct request;

/* err is the completion's. It also runs if the connection has closed. */
typedef void request_fn(struct request *request, int err);

struct request {
	struct session *session; /* valid until the request ends */
	request_fn *answer;
	uint32_t command;
	uint32_t sequence;
	uint64_t id; /* session_submit() sets the first id; else the adapter's own */
	LIST_ENTRY(request) entry;
};

/*
 * The session must be logged in. size is that of a zeroed struct that starts with a struct request.
 * answer may be NULL for a request that the adapter ends with request_end().
 */
void *request_new(struct session *session, size_t size, uint32_t command, uint32_t sequence,
		  request_fn *answer);

/* Runs `answer` and then ends the request. */
void request_answer(struct request *request, int err);

/* A completion that calls request_answer(). */
struct completion request_completion(struct request *request);

/* Frees it. The session may be freed too, unless this is inside its `pdu` call. */
void request_end(struct request *request);

/*
 * intake_submit() for a request. On success `answer` runs after the commit and before any report;
 * an error there calls for the protocol's temporary refusal. On a refusal this logs it and ends the
 * request, and the adapter answers at once.
 */
enum refusal session_submit(struct request *request, const struct submission *submission);

/* Logs and counts a submit that the adapter refuses by itself, and returns `refusal`. */
enum refusal session_refuse(struct session *session, enum refusal refusal, const char *format, ...)
	PRINTF(3, 4);

/* The same for a cause that does not name its field, which is then taken from `fields`. */
enum refusal session_refuse_field(struct session *session, enum refusal refusal,
				  const struct why *why);

/* For adapters that use intake_add() themselves: counts its result, and logs a refusal. */
void session_note_intake(struct session *session, enum refusal refusal, const struct why *why);

/* For those that have logged and counted a refusal elsewhere: only the session's own counters. */
void session_count_submit(struct session *session, bool accepted);

/* The peer asks to leave: this request is answered after all others, and the session closes. */
void session_leave(struct request *farewell);

/* The peer has answered a goodbye. Ignored unless we said one. */
void session_goodbye_answered(struct session *session);

/* Reports and inbound messages. */

enum sp_verdict {
	SP_TOOK,
	SP_LATER, /* offer it again after a while */
	SP_NEVER,
};

/* The SP's answer to what went out with this sequence number. One that fits nothing is ignored. */
void session_answered(struct session *session, uint32_t sequence, enum sp_verdict verdict,
		      uint32_t code);

/* A sequence number for a request of ours whose answer does not matter. Only after login. */
uint32_t session_sequence(struct session *session);
