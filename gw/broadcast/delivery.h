/*
 * A broadcast at one CBC: the copies that it has or may have, and the next request that brings them
 * in line with the version that should be on the air. One request is under way at a time, so none
 * overtakes another. Nothing here does any I/O.
 */
#pragma once

#include "gw/broadcast/version.h"

enum {
	DELIVERY_COPIES_MAX = 4 * BROADCAST_LANGUAGES_MAX
};

/* Stored: never renumber. */
enum copy_state {
	COPY_UNCONFIRMED, /* its write has not been answered */
	COPY_HELD,
	COPY_REFUSED,
	COPY_DOOMED, /* to be killed, whatever is wanted */
	COPY_KILLED, /* but a write of it went unanswered and may yet arrive: kill it once more */
	COPY_STATES,
};

/* One message of one version. */
struct copy {
	enum copy_state state;
	uint32_t version;
	uint8_t index;
	uint16_t message_id;
	uint16_t serial;
	int64_t made_ms;
	bool replaces;	 /* its write names the copy before it */
	bool doubt;	 /* a write of it had an unknown outcome */
	bool partial;	 /* some cells did not take it */
	uint8_t kills;	 /* that were answered; each new one has a new request id */
	int64_t kill_ms; /* when the present kill was, or will be, first sent */
};

/* The request under way. It is stored before it is sent. */
struct flight {
	int64_t until_ms; /* after this it counts as lost; 0 if there is none */
	uint32_t node;
	int64_t node_started_ms;
	bool kill;
	uint8_t copy;
};

struct delivery {
	char link[CONFIG_NAME_MAX + 1];
	struct copy copies[DELIVERY_COPIES_MAX];
	size_t copy_count;
	struct flight flight;
	int64_t retry_ms;
	unsigned failures; /* in a row */
	uint32_t version;  /* the last that was wanted here */
	bool refused;	   /* the dialect or the CBC would have none of that version */
	bool abandoned;	   /* a kill was given up, so the CBC may still be sending */
	bool doubt;	   /* a write had an unknown outcome, so phones may have had it */
	int64_t accepted_ms;
	struct why detail;
};

/* What a delivery works towards. */
struct goal {
	uint64_t id;
	const struct version *wanted; /* NULL if nothing should be on the air */
	const struct link_conf *link;
	int64_t now_ms;
};

/* What an answer amounts to. */
enum delivery_event {
	DELIVERY_RETRY,
	DELIVERY_ACCEPTED,
	DELIVERY_REFUSED,
	DELIVERY_KILLED,
	DELIVERY_ABANDONED,
};

/* Takes note of the goal. True if it is a new version that the link's dialect cannot carry. */
bool delivery_aim(struct delivery *delivery, const struct goal *goal);

/*
 * If a request is due, sets the flight's `kill`, `copy` and `until_ms`, and fills `request`, whose
 * place is borrowed from the wanted version.
 */
bool delivery_next(struct delivery *delivery, const struct goal *goal, struct cbc_request *request);

/* Ends the flight. */
enum delivery_event delivery_answer(struct delivery *delivery, const struct goal *goal,
				    const struct cbc_answer *answer);

/* When it needs attention next; INT64_MAX if only a new goal gives it work. */
int64_t delivery_due_ms(const struct delivery *delivery);

void delivery_abandon(struct delivery *delivery);

/* Whether the CBC, or some of its cells, refused something. */
bool delivery_has_fault(const struct delivery *delivery);

/* Whether the CBC has nothing of the broadcast. */
bool delivery_is_clear(const struct delivery *delivery);

/* pending, accepted, partial or refused; off the air, stopping, stopped, unknown or not_sent. */
const char *delivery_state_name(const struct delivery *delivery, const struct version *wanted);

void delivery_encode(struct buf *out, const struct delivery *delivery);
void delivery_decode(struct delivery *delivery, struct reader *r);
