/* What billing does beside the traffic: it watches balances, and files the CDRs. */
#pragma once

#include "gw/billing/filer.h"

struct billing {
	struct gateway *gateway;
	struct filer *filer;
	struct event *tick;
};

extern const struct module billing_module;

/* Whether a prepaid account with that balance needs money. If so `why`, unless NULL, says it. */
bool billing_is_low(struct account *account, int64_t balance, struct why *why);

/* Its balance in Redis has changed, other than by traffic. */
void billing_topped_up(struct account *account);
