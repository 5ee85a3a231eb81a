/*
 * The rule function of flow-based charging. It narrows a tariff to the rules that can apply in an
 * account's present situation, and names the events that would outdate them. The traffic path
 * applies those rules by itself until one of the events occurs.
 */
#pragma once

#include "billing/tariff.h"

enum trigger {
	TRIGGER_NONE,
	TRIGGER_FIRST, /* the account had no rules yet */
	TRIGGER_VOLUME,
	TRIGGER_TIME,
	TRIGGER_PRIORITY,
	TRIGGER_ROUTE,
	TRIGGER_DISCONNECT,
	TRIGGER_TARIFF,	 /* pushed: it was edited */
	TRIGGER_BALANCE, /* pushed: it ran out, or was topped up */
	TRIGGERS,
};

const char *trigger_name(enum trigger trigger);

struct situation {
	int64_t now_ms;
	int64_t volume; /* parts so far in the tariff's period */
	unsigned priority;
	const char *link; /* borrowed by the rule set, and compared by address */
	bool prepaid;
};

/* It borrows from the tariff. */
struct rule_set {
	const struct tariff *tariff;
	struct situation made_for;
	unsigned triggers; /* BIT() of each event that outdates it */
	int64_t until_ms;
	int64_t from_volume;
	int64_t until_volume;
	size_t count;
	const struct tariff_rule *rules[TARIFF_RULES_MAX + 1];
};

/* tariff is the one that holds at that time. */
void rating_decide(struct rule_set *set, const struct tariff *tariff,
		   const struct situation *situation);

/* The event that has outdated the set, or TRIGGER_NONE. */
enum trigger rule_set_outdated(const struct rule_set *set, const struct situation *now);

/* Never NULL: a tariff that leaves traffic unpriced has been refused. */
const struct tariff_rule *rule_set_match(const struct rule_set *set, enum cdr_kind kind,
					 const char *to, const char *service_id);

/* The local day (YYYYMMDD) or month (YYYYMM00) in which the tariff counts volume at that time. */
int64_t rating_period(const struct tariff *tariff, int64_t ms);
