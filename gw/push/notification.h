/* Result notifications: one for each address, when all of its recipients have an outcome. */
#pragma once

#include "gw/push/call.h"

/* Appends what a message must carry as its `extra` to be notified of. */
void push_ticket_encode(struct buf *extra, const struct push_call *call,
			const struct push_target *target, size_t position);

enum push_verdict {
	PUSH_NOTIFY,	     /* post the document to the URL */
	PUSH_NOTHING_TO_SAY, /* another member of its group will speak for it */
	PUSH_ASK_AGAIN,	     /* the store is away */
	PUSH_NOT_YET,	     /* reception reports may still come: ask again after wait_ms */
};

/* url and document are valid in the call. */
typedef void push_verdict_fn(void *arg, enum push_verdict verdict, const char *url,
			     struct bytes document, int wait_ms);

/* Calls fn once, now or later, for a report that stays on loan until then. Safe to repeat. */
void push_notification_of(const struct message *report, push_verdict_fn *fn, void *arg);
