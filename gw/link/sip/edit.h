/*
 * Changes to users' records. They run in batches, one batch at a time: one read, the edits in the
 * order of their coming, and one commit. So no two of a node's edits can undo each other.
 */
#pragma once

#include "gw/link/sip/sip.h"
#include "gw/push/sip_user.h"

enum {
	SIP_EDIT_USERS_MAX = SIP_IDENTITIES_MAX + 1
};

/* Embedded in its owner's struct, whose strings the users may borrow until `done`. */
struct sip_edit {
	const char *names[SIP_EDIT_USERS_MAX];
	size_t count; /* at least 1 */

	/* Gets a user for each name, and returns whether to store them. */
	bool (*apply)(struct sip_edit *edit, struct sip_user *const *users, int64_t now_ms);
	/* After an error, apply may not have run. It is -EPROTONOSUPPORT for a newer record. */
	void (*done)(struct sip_edit *edit, int err);

	int err; /* private */
	TAILQ_ENTRY(sip_edit) entry;
};

struct sip_edits *sip_edits_new(struct sip_link *sip);
void sip_edits_add(struct sip_edits *edits, struct sip_edit *edit);

/* Ends those that have not begun, and any that are added later, with -ECANCELED. */
void sip_edits_stop(struct sip_edits *edits);
void sip_edits_free(struct sip_edits *edits);
