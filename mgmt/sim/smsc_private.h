/* What the files of the simulated SMSC share. */
#pragma once

#include "mgmt/sim/held.h"
#include "mgmt/sim/smsc.h"
#include "protocols/smpp/content.h"

/* What waits for the receiving binds of one system_id. It owns each held receipt. */
struct mailbox {
	LIST_ENTRY(mailbox) entry;
	struct held_list ready;
	char system_id[];
};

struct smsc_session {
	TAILQ_ENTRY(smsc_session) entry;
	struct smsc *smsc;
	struct conn *conn;
	struct window *window;
	struct delay responses;	 /* each is followed by its receipt */
	struct mailbox *mailbox; /* NULL until it is bound */
	bool transmits, receives;
	bool dialled;
};

struct smsc {
	struct smsc_options options;
	struct smsc_counts counts;
	struct event_base *base;
	struct listener *listener;
	struct dial *dial;
	struct event *dial_timer;
	TAILQ_HEAD(, smsc_session) sessions;
	LIST_HEAD(, mailbox) mailboxes;
	unsigned mailbox_count;
	struct held_list inbound; /* for any bind; these have no owner */
	struct delay receipts, retries;
	struct phone *phone;

	uint64_t last_id;
	uint64_t offered; /* submits that were not throttled */
	int64_t rate_second;
	long rate_used;
	uint16_t reference;
	struct smpp_content_storage storage;
	struct buf scratch, encoded;
};

/* Answers a submit_sm or data_sm, and queues its receipt. */
void smsc_submit(struct smsc_session *session, const struct smpp_pdu *pdu);

/* Queues a receipt or an inbound part, and sends it if a bind has room. A delay_fn. */
void smsc_deliver(void *user, struct held *held);
