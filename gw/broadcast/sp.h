/*
 * Broadcasts from SPs. They come through intake like any message, so they have its limits, CDR and
 * report. The message waits as `submitted` until a CBC accepts the broadcast, and then ends as
 * `sent`; the broadcast goes on, and is still found by the message's id.
 */
#pragma once

#include "gw/broadcast/state.h"
#include "gw/core/core.h"

struct broadcasts;

/*
 * For a submission with `broadcast` set, whose recipient is an alias, an area, a LAI or a CGI. Zero
 * means the default. The schedule and validity are the submission's own.
 */
struct broadcast_options {
	bool has_message_id; /* else the alias's, else the account's first that is no warning */
	uint16_t message_id;
	unsigned repeat_seconds;
	unsigned count;
	uint64_t replaces;	 /* a message whose broadcast this one updates, if it still runs */
	struct bytes more_areas; /* further names like the recipient, each ended by a NUL */
	bool to_channel; /* the recipient is a channel, which has the identifier and the areas */
};

/* Appends what goes in the submission's `tlvs`. */
void broadcast_options_encode(struct buf *tlvs, const struct broadcast_options *options);

/*
 * Cancels the account's message or, once there is one, its broadcast or its file's transfer. `done`
 * gets 0 when that is durable, -EALREADY if it has ended, and -ENOENT if the id is not one of the
 * account's broadcasts. Returns -EAGAIN, and `done` does not run, while Redis is away.
 */
int broadcast_cancel_message(struct broadcasts *broadcasts, struct account *account, uint64_t id,
			     struct completion done);

/* Whether a compiled push fits a broadcast, and there is a CBC to send it to. */
bool broadcast_takes_push(const struct config *config, int type_code, struct bytes body);

/* Whether a message of kind CDR_BROADCAST is a public warning, or a test of one. */
bool broadcast_is_emergency(const struct message *message);

/* Valid in the call. */
struct broadcast_status {
	enum broadcast_state state;
	bool accepted; /* by a CBC, at some time */
	bool partial;  /* a CBC, or some of its cells, did not take it */
	int64_t end_ms;
	int64_t closed_ms; /* when it was cancelled, if that is known */
	const char *to;
};

/* err is -ENOENT, or -EIO while Redis is away; then status is NULL. */
typedef void broadcast_status_fn(void *arg, const struct broadcast_status *status, int err);

void broadcast_query_message(struct broadcasts *broadcasts, struct account *account, uint64_t id,
			     broadcast_status_fn *fn, void *arg);
