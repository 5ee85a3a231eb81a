/* The traffic path's side of flow-based charging: each account's current rules (billing/rating.h).
 */
#pragma once

#include "billing/rating.h"
#include "gw/core/core.h"

/* In the account's SLOT_CHARGE, which gw/billing frees. */
struct account_rules {
	struct rule_set set;
	uint64_t requests[TRIGGERS];

	/* The balance did not cover a message, and has not risen since. */
	bool exhausted;
	int64_t exhausted_at;
	bool low; /* as last logged */

	char currency[4]; /* of its prepaid money, or "" until Redis has said */
	bool asking_currency;
};

struct account_rules *account_rules_of(struct account *account);

/* The rules for a message. Asks the rule function only if those in hand are outdated. */
const struct rule_set *account_rules_for(struct account *account, struct situation *situation,
					 int64_t *period);

/* Asks at once, as the rule function does unasked. The account must have a tariff. */
void account_rules_push(struct account *account, enum trigger trigger);

/* The configuration has changed, and the rules in hand point into the old one. */
void account_rules_reload(struct account *account);

/* Whether it is prepaid, and its money is in another currency than its tariff. */
bool account_rules_foreign_money(struct account *account);

/* Notes that a message was refused for money. */
void account_rules_exhaust(struct account *account);

/* Notes money that has come in or back since then. Returns the balance. */
int64_t account_rules_check_balance(struct account *account);

/* One of the account's connections has ended. */
void charge_connection_ended(struct account *account);
