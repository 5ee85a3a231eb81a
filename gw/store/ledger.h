/*
 * A prepaid account's money as Redis has it, and the ledger of its top-ups and corrections. Traffic
 * moves the same figures through meter.h. Callbacks run once, from the loop, with err -EIO while
 * Redis is away; what they are given is valid in the call.
 */
#pragma once

#include "gw/store/store.h"

/* Always balance = credited - charged - reserved. */
struct wallet {
	int64_t balance;
	int64_t reserved;
	int64_t charged;
	int64_t credited;
	uint64_t entries; /* in its ledger */
	char currency[4]; /* of the money, or "" */
};

struct ledger_entry {
	int64_t time_ms;
	int64_t amount;
	int64_t balance; /* after it; set when it is read */
	struct bytes reference;
	struct bytes currency;
	struct bytes user;
	struct bytes note;
};

typedef void store_wallet_fn(void *arg, const struct wallet *wallet, int err);

void store_wallet_read(struct store *store, const char *account, store_wallet_fn *fn, void *arg);

/* The same, after giving it this currency unless it holds money in another. */
void store_wallet_open(struct store *store, const char *account, const char *currency,
		       store_wallet_fn *fn, void *arg);

/*
 * Adds the entry and its amount at once. With these errors nothing has changed:
 *   -EALREADY  the ledger has this reference, with this amount
 *   -EEXIST    it has it with another amount
 *   -EDQUOT    a correction would take the balance below floor
 *   -EXDEV     the account holds money in another currency
 *   -ERANGE    the sums would be too large
 */
void store_ledger_add(struct store *store, const char *account, const struct ledger_entry *entry,
		      int64_t floor, store_wallet_fn *fn, void *arg);

/* err may also be -EPROTONOSUPPORT, if a newer release wrote an entry. */
typedef void store_ledger_fn(void *arg, const struct ledger_entry *entries, size_t count, int err);

/* Entries are numbered from 1. limit is at least 1. */
void store_ledger_read(struct store *store, const char *account, uint64_t after, size_t limit,
		       store_ledger_fn *fn, void *arg);
