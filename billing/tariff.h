/* What a message costs: tariffs and their rules, as docs/billing.md describes them. */
#pragma once

#include "base/civil.h"
#include "base/string_list.h"
#include "billing/cdr.h"
#include "billing/money.h"

/* Low enough that no count of parts overflows an amount. */
#define TARIFF_PRICE_MAX (1000000 * MONEY_UNIT)

enum {
	TARIFF_RULES_MAX = 500,
	TARIFF_VERSION_SIZE = 9,
	DAY_MINUTES = 24 * 60,
};

/* The values of these two are stored with messages: add at the end. */
enum charge_on {
	CHARGE_ON_SUBMIT,
	CHARGE_ON_DELIVERY,
};

enum charge_per {
	CHARGE_PER_PART, /* for a broadcast, a page */
	CHARGE_PER_MESSAGE,
};

enum tier_period {
	TIER_MONTH,
	TIER_DAY,
};

/* It prices what meets all its conditions. An empty list, NULL or 0 is no condition. */
struct tariff_rule {
	const char *name;
	int64_t price;
	enum charge_per per;
	const char *currency; /* if given, it must be the tariff's */
	struct string_list kinds;
	struct string_list prefixes; /* digits, perhaps after a '+'; or "*" */
	struct string_list links;
	struct string_list service_ids;
	struct string_list priorities;
	struct string_list days;
	const char *hours;
	int from_volume;

	/* Set by tariff_rule_finish(). In a mask, 0 is no condition; Monday is bit 0. */
	unsigned kind_mask;
	unsigned priority_mask;
	unsigned day_mask;
	int from_minute;
	int until_minute; /* the same as from_minute for all day */
};

struct tariff_rules {
	const struct tariff_rule **items;
	size_t count;
};

struct tariff {
	const char *name;
	const char *currency;
	int64_t price; /* of what no rule prices, if has_price */
	enum charge_on charge_on;
	enum charge_per per;
	bool has_price;
	struct tariff_rules rules; /* the first that matches wins */
	enum tier_period tier_period;
	const char *valid_from;
	struct tariff *replaces;

	/* Set by tariff_finish(). */
	struct civil start; /* valid_from, in the gateway's zone */
	const struct tariff *successor;
	struct tariff_rule fallback; /* price and per, under the tariff's name */
	char version[TARIFF_VERSION_SIZE];
};

/*
 * These check what has been read, and derive the rest. Finish every rule before any tariff. A
 * failure is -EINVAL, with *setting at the name of the setting at fault.
 */
int tariff_rule_finish(struct tariff_rule *rule, const char **setting, struct why *why);
int tariff_finish(struct tariff *tariff, int64_t now_ms, const char **setting, struct why *why);

/* Of the tariffs that replace one another, the one that holds at that time. */
const struct tariff *tariff_at(const struct tariff *tariff, int64_t ms);

/*
 * Cancelled messages are free. Otherwise CHARGE_ON_SUBMIT charges whatever the outcome, and
 * CHARGE_ON_DELIVERY only what was delivered, or a broadcast that a CBC accepted.
 */
bool tariff_charges(enum charge_on charge_on, enum cdr_kind kind, enum cdr_status status);
