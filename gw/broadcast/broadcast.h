/*
 * Cell broadcasts. A broadcast lies parked in the store, and whichever node has something to do for
 * it claims it, takes one step and parks it again. So any node can update, approve or cancel it,
 * and every request to a CBC is stored before it is sent.
 */
#pragma once

#include "gw/broadcast/draft.h"
#include "gw/broadcast/record.h"
#include "gw/gateway.h"
#include "gw/link_health.h"
#include "gw/store/broadcast.h"

extern const struct module broadcasts_module;

/* What a request does to the broadcast that is shown. */
enum broadcast_effect {
	BROADCAST_CREATES,
	BROADCAST_UPDATES,
	BROADCAST_APPROVES,
	BROADCAST_CANCELS,
	BROADCAST_NO_CHANGE, /* a repeat, or an alert that a later one has overtaken */
};

struct broadcast_reply {
	/*
	 * Runs before a `done` without error, in the loop turn that writes the change. The
	 * broadcast is valid in the call. It is NULL for a repeated alert whose broadcast is no
	 * longer known.
	 */
	void (*show)(void *arg, const struct broadcast *broadcast, enum broadcast_effect effect);
	/*
	 * Runs once, when the change is durable, or at once. Errors are those of draft.h, and:
	 *   -EACCES    the user may not       -ENOENT  no such broadcast
	 *   -EALREADY  not in this state      -ESTALE  not that version
	 *   -ENOSPC    no free serial number  -EAGAIN  try again later
	 */
	void (*done)(void *arg, int err, const char *why);
	void *arg;
};

/* What it points to must last until `done`. */
struct broadcast_request {
	const struct user_conf *user;
	uint64_t id;	     /* the broadcast to change; 0 for a new one, or for CAP */
	uint32_t if_version; /* the latest version that the user has seen, or 0 */
	struct bytes body;
	bool cap; /* the body is CAP, not JSON */
	const char *charset;
	bool preview;  /* nothing is stored or sent */
	int64_t at_ms; /* the time at which a preview is judged; 0 for now */
	char *field;   /* optional: DRAFT_FIELD_SIZE bytes, for the JSON member at fault */
	struct broadcast_reply reply;
};

void broadcast_submit(struct broadcasts *broadcasts, const struct broadcast_request *request);
void broadcast_approve(struct broadcasts *broadcasts, const struct broadcast_request *request);
void broadcast_cancel(struct broadcasts *broadcasts, const struct broadcast_request *request);

/* The draft has the area, or the field at fault. Errors are those of draft.h, and -EAGAIN. */
typedef void broadcast_map_fn(void *arg, const struct draft *draft,
			      const struct area_sample *sample, int err, const char *why);

/* Resolves the area in a JSON body, which must last until fn has run. */
void broadcast_map(struct broadcasts *broadcasts, struct bytes body, broadcast_map_fn *fn,
		   void *arg);

/* The item is a struct broadcast. */
void broadcast_read(struct broadcasts *broadcasts, uint64_t id, item_read_fn *fn, void *arg);

/* Newest first. BROADCAST_STATES lists them all. Ended ones may since have left the store. */
void broadcast_list(struct broadcasts *broadcasts, enum broadcast_state state,
		    const struct broadcast_mark *after, size_t limit, store_list_fn *fn, void *arg);

/* As delivery_state_name(), and "unknown" if the CBC may have it and its link is gone. */
const char *broadcast_link_state(const struct broadcast *broadcast,
				 const struct delivery *delivery);

/* For the Idempotency-Key of requests, in BROADCAST_SHARD. */
struct idempotency *broadcasts_idempotency(const struct broadcasts *broadcasts);

struct link_health broadcasts_link_health(const struct gateway *gateway,
					  const struct link_conf *conf);

/* How many broadcasts this process has moved into that state. */
uint64_t broadcasts_entered(const struct gateway *gateway, enum broadcast_state state);
