/*
 * Our subscriptions to the reg event (RFC 3680). One is renewed by a new one, which any node can
 * make without the old one's dialog. That ends when its next NOTIFY gets 481.
 */
#pragma once

#include "gw/link/sip/edit.h"

#define REGINFO_TYPE "application/reginfo+xml"

/* Whether a request that can be done without may be sent now. */
bool sip_may_ask(const struct sip_link *sip);

/* Appends our P-Asserted-Identity and Contact. */
void sip_add_identity(struct buf *headers, const struct sip_link *sip);

/* Whether one has been asked for, and no NOTIFY has told its state yet. */
bool sip_subscription_is_pending(const struct sip_user *user, int64_t now_ms);

/*
 * In an edit. If the registration would outlast the subscription, fills call_id, which the user
 * borrows. Once that is stored, the caller subscribes.
 */
void sip_subscription_plan(const struct sip_link *sip, struct sip_user *user,
			   char call_id[SIP_TOKEN_SIZE], int64_t now_ms);
void sip_subscribe(struct sip_link *sip, const char *aor, const char *call_id);

/* In an edit, from a NOTIFY's Subscription-State. has_gap means that one before it was missed. */
void sip_subscription_learn(const struct sip_link *sip, const char *name, struct sip_user *user,
			    struct bytes state, bool has_gap, int64_t now_ms);

/* Renews those that the store says are due. */
struct sip_renewer *sip_renewer_new(struct sip_link *sip, struct sip_edits *edits);
void sip_renewer_stop(struct sip_renewer *renewer);
void sip_renewer_free(struct sip_renewer *renewer);
