/* What a message costs. */
#pragma once

#include "billing/cdr.h"
#include "billing/money.h"

/* Low enough that no count of parts overflows an amount. */
#define TARIFF_PRICE_MAX (1000000 * MONEY_UNIT)

enum charge_on {
	CHARGE_ON_SUBMIT,
	CHARGE_ON_DELIVERY,
};

struct tariff {
	const char *name;
	const char *currency;
	int64_t price; /* of one part */
	enum charge_on charge_on;
};

/* Whether the SMSC must be asked for a receipt even if the SP wants none. tariff may be NULL. */
bool tariff_needs_receipt(const struct tariff *tariff);

/*
 * Sets amount, currency and rule from the record's kind, status and parts. Inbound and cancelled
 * messages are free, and so is everything without a tariff (NULL). Otherwise CHARGE_ON_SUBMIT
 * charges whatever the outcome, and CHARGE_ON_DELIVERY only what was delivered, or a broadcast
 * that a CBC accepted. The record borrows from the tariff.
 */
void tariff_price(const struct tariff *tariff, struct cdr *cdr);
