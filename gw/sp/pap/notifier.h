/* Posts every account's result notifications. */
#pragma once

#include "gw/gateway.h"
#include "gw/sp/http/caller.h"

struct pap_notifier {
	struct caller_stats stats; /* of all accounts */
	struct gateway *gateway;
};

struct pap_notifier *pap_notifier_new(struct gateway *gateway);

/* Gives each configured account a caller, in its SLOT_PAP, and takes it from the others. */
void pap_notifier_follow_accounts(struct pap_notifier *notifier);

/* Both accept NULL. See caller_idle() and caller_free(). */
bool pap_notifier_idle(const struct pap_notifier *notifier);
void pap_notifier_stop(struct pap_notifier *notifier);
