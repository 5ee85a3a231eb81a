/*
 * The dialogs of a link (RFC 3261, 12), in either role: those of our INVITEs for MSRP, and those of
 * handsets that subscribe to the download service or join it. They live in this node's memory.
 */
#pragma once

#include <uthash.h>

#include "gw/link/sip/client.h"
#include "gw/link/sip/user.h"

enum {
	SIP_DIALOGS_PER_USER = 16, /* one more ends the user's oldest */
};

struct sip_dialog;

/* A user whose handsets have made dialogs. */
struct dialog_user {
	struct sip_user_names names;
	TAILQ_HEAD(, sip_dialog) dialogs;
	unsigned count;
	UT_hash_handle hh;
};

struct sip_dialog_ops {
	/* A request inside the dialog, in order. It must answer it. */
	void (*request)(struct sip_dialog *dialog, struct sip_server *server);

	/* Its time is over, its ACK has not come, or it must make room. It must close it. */
	void (*expired)(struct sip_dialog *dialog);

	/* Optional: the configuration has changed. It comes for 1,000 dialogs a second. */
	void (*review)(struct sip_dialog *dialog);

	/* For one that a handset has made: the link goes, so it must sip_dialog_close(). */
	void (*stop)(struct sip_dialog *dialog);
};

enum sip_dialog_due {
	DIALOG_DUE_ACK,
	DIALOG_DUE_END,
	DIALOG_DUE_REVIEW,
	DIALOG_DUES,
};

/* Embedded in its owner's state. A zeroed one is closed. */
struct sip_dialog {
	struct sip_link *sip;
	const struct sip_dialog_ops *ops;
	struct dialog_user *user; /* NULL in a dialog of our own INVITE */

	/* The rest is private. */
	char *local_tag; /* random, so it is the key */
	char *remote_tag;
	char *call_id;
	char *local_uri;
	char *remote_uri;
	char *target;
	struct buf routes; /* whole lines */
	uint32_t local_cseq;
	int64_t remote_cseq;  /* or -1 */
	uint32_t invite_cseq; /* of the INVITE whose ACK we await */
	TAILQ_ENTRY(sip_dialog) of_user;
	int64_t due_ms[DIALOG_DUES]; /* steady, or 0 */
	struct event *timer;
	UT_hash_handle hh;
};

struct sip_dialogs {
	struct sip_dialog *table;
	struct dialog_user *users;
	struct sip_transfers *transfers;
	unsigned answered; /* the dialogs that handsets have made */
	bool draining;
};

/*
 * Opens the dialog of a 2xx to our INVITE, and acknowledges that, now and whenever it is repeated.
 * -EBADMSG if it names no usable target; it is then not open.
 */
int sip_dialog_establish(struct sip_dialog *dialog, struct sip_link *sip,
			 const struct sip_dialog_ops *ops, const struct sip_message *response);

/*
 * Opens the dialog that a request asks for, which sip_dialog_accept() then confirms. False if it
 * has refused the request instead: it is malformed, or the link has max_dialogs.
 */
bool sip_dialog_admit(struct sip_dialog *dialog, struct sip_link *sip,
		      const struct sip_dialog_ops *ops, struct sip_server *server);

/* Answers an INVITE or SUBSCRIBE with 200 and our Contact, and takes the request's. */
void sip_dialog_accept(struct sip_dialog *dialog, struct sip_server *server,
		       struct sip_reply reply);

/* Sends a request of which only method, headers and body are given. As sip_send(). */
struct sip_client *sip_dialog_send(struct sip_dialog *dialog, struct sip_request request,
				   sip_response_fn *fn, void *user);

/* Call it with each final response, whose CSeq a challenge may have raised. Accepts NULL. */
void sip_dialog_note_response(struct sip_dialog *dialog, const struct sip_message *response);

void sip_dialog_expire_in(struct sip_dialog *dialog, int64_t delay_ms);

/* Sends BYE, without waiting for its answer, and closes it. Does nothing if it is closed. */
void sip_dialog_hang_up(struct sip_dialog *dialog);

/* Forgets it, and leaves it zeroed. */
void sip_dialog_close(struct sip_dialog *dialog);

/* For the link's driver. They may be NULL in all but the first, which sets sip->dialogs. */
int sip_dialogs_start(struct sip_link *sip, struct why *why);
void sip_dialogs_reload(struct sip_dialogs *dialogs);
void sip_dialogs_drain(struct sip_dialogs *dialogs);
bool sip_dialogs_drained(const struct sip_dialogs *dialogs);

/* Before the client transactions are aborted, and before they are freed. */
void sip_dialogs_stop(struct sip_dialogs *dialogs);
void sip_dialogs_free(struct sip_dialogs *dialogs);

/*
 * Answers every request inside a dialog, and every BYE, INFO, INVITE and SUBSCRIBE. False, without
 * an answer, for any other, unless it is an OPTIONS that names a channel.
 */
bool sip_dialogs_request(struct sip_link *sip, struct sip_server *server);

/* An ACK, or a response that matches no transaction. */
void sip_dialogs_stray(struct sip_link *sip, const struct sip_message *message);
