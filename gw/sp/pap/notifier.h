/* Posts every account's result notifications. */
#pragma once

#include "gw/gateway.h"
#include "gw/sp/http/caller.h"

struct pap_notifier {
	struct caller_stats stats; /* of all accounts */
	size_t count;
	struct caller *callers[];
};

struct pap_notifier *pap_notifier_new(struct gateway *gateway);

/* Both accept NULL. See caller_idle() and caller_free(). */
bool pap_notifier_idle(const struct pap_notifier *notifier);
void pap_notifier_stop(struct pap_notifier *notifier);
