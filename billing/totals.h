/* Sums of CDRs, grouped by some of their fields. */
#pragma once

#include "base/strmap.h"
#include "base/vector.h"
#include "billing/cdr.h"

/* The order of those from DIMENSION_ACCOUNT on is stored: add at the end. */
enum dimension {
	DIMENSION_MONTH,
	DIMENSION_DAY,
	DIMENSION_HOUR,
	DIMENSION_ACCOUNT,
	DIMENSION_KIND,
	DIMENSION_STATUS,
	DIMENSION_LINK,
	DIMENSION_TARIFF,
	DIMENSION_TARIFF_VERSION,
	DIMENSION_RULE,
	DIMENSION_PAYMENT,
	DIMENSION_CURRENCY,
	DIMENSIONS,
};

enum measure {
	MEASURE_MESSAGES,
	MEASURE_PARTS,
	MEASURE_AMOUNT,
	MEASURES,
};

/* Ends with NULL. */
extern const char *const dimension_names[DIMENSIONS + 1];

/* The finest group: what the running totals are kept by. Its text is borrowed. */
struct total_key {
	int64_t hour_ms;		 /* when the local hour began in which its messages ended */
	struct bytes values[DIMENSIONS]; /* from DIMENSION_ACCOUNT on; none holds a tab */
};

void total_key_of(struct total_key *key, const struct cdr *cdr);
bool total_key_equal(const struct total_key *a, const struct total_key *b);

/* The stored name of one of a group's sums. Decoding fails if a newer release wrote it. */
void total_field_encode(struct buf *out, const struct total_key *key, enum measure measure);
bool total_field_decode(struct total_key *key, enum measure *measure, struct bytes field);

/* Appends the values of those dimensions, each followed by a tab. */
void total_key_label(struct buf *out, const struct total_key *key, const enum dimension *by,
		     size_t count);

/* Takes the next value off a label. */
struct bytes total_label_next(struct bytes *label);

struct total {
	int64_t sums[MEASURES];
	char label[];
};

/* Totals by label. A zeroed struct is an empty table. */
struct totals {
	VECTOR(struct total *) rows;
	struct strmap index;
};

void totals_free(struct totals *totals);

/* The row of that label, which is added if it is new. */
struct total *totals_row(struct totals *totals, struct bytes label);
void totals_sort(struct totals *totals);
