/* Groups of CDRs and their sums. */
#include "billing/totals.h"

#include <stdlib.h>

#include "base/civil.h"
#include "base/decimal.h"

#define HOUR_MS INT64_C(3600000)
#define FIELD_VERSION '1'

const char *const dimension_names[DIMENSIONS + 1] = {
	"month",	  "day",  "hour",    "account",	 "kind", "status", "link", "tariff",
	"tariff_version", "rule", "payment", "currency", NULL,
};

void total_key_of(struct total_key *key, const struct cdr *cdr)
{
	int64_t ms = cdr->finished_ms;
	*key = (struct total_key){
		.hour_ms = ms - (ms + civil_offset(ms) * INT64_C(1000)) % HOUR_MS,
		.values = {
			[DIMENSION_ACCOUNT] = cdr->account,
			[DIMENSION_KIND] = bytes_of_string(cdr_kind_name(cdr->kind)),
			[DIMENSION_STATUS] = bytes_of_string(cdr_status_name(cdr->status)),
			[DIMENSION_LINK] = cdr->link,
			[DIMENSION_TARIFF] = cdr->tariff,
			[DIMENSION_TARIFF_VERSION] = cdr->tariff_version,
			[DIMENSION_RULE] = cdr->rule,
			[DIMENSION_PAYMENT] = bytes_of_string(cdr_payment_name(cdr->prepaid)),
			[DIMENSION_CURRENCY] = cdr->currency,
		},
	};
}

bool total_key_equal(const struct total_key *a, const struct total_key *b)
{
	for (int i = DIMENSION_ACCOUNT; i < DIMENSIONS; i++)
		if (!bytes_equal(a->values[i], b->values[i]))
			return false;
	return a->hour_ms == b->hour_ms;
}

static void add_value(struct buf *out, struct bytes value)
{
	buf_add(out, value);
	buf_add_u8(out, '\t');
}

struct bytes total_label_next(struct bytes *label)
{
	const uint8_t *tab = label->len ? memchr(label->ptr, '\t', label->len) : NULL;
	if (!tab)
		return bytes_of(NULL, 0);
	struct bytes value = bytes_of(label->ptr, (size_t)(tab - label->ptr));
	*label = bytes_of(tab + 1, label->len - value.len - 1);
	return value;
}

void total_field_encode(struct buf *out, const struct total_key *key, enum measure measure)
{
	char digits[DECIMAL_SIZE];
	buf_add_u8(out, FIELD_VERSION);
	buf_add_u8(out, (uint8_t)('a' + measure));
	add_value(out, bytes_of_string(decimal_format(digits, (uint64_t)key->hour_ms / 1000)));
	for (int i = DIMENSION_ACCOUNT; i < DIMENSIONS; i++)
		add_value(out, key->values[i]);
}

bool total_field_decode(struct total_key *key, enum measure *measure, struct bytes field)
{
	struct reader r = reader_of(field);
	bool known = read_u8(&r) == FIELD_VERSION;
	*measure = (enum measure)(read_u8(&r) - 'a');
	struct bytes rest = read_bytes(&r, r.left);
	uint64_t seconds;
	if (!known || *measure >= MEASURES || !decimal_parse(&seconds, total_label_next(&rest)))
		return false;
	key->hour_ms = (int64_t)(seconds * 1000);
	for (int i = DIMENSION_ACCOUNT; i < DIMENSIONS; i++)
		key->values[i] = total_label_next(&rest);
	return key->values[DIMENSIONS - 1].ptr;
}

/* An hour has its offset, which tells apart the two that share a name when summer time ends. */
void total_key_label(struct buf *out, const struct total_key *key, const enum dimension *by,
		     size_t count)
{
	char time[CIVIL_TEXT_SIZE];
	civil_format_local(time, key->hour_ms);
	for (size_t i = 0; i < count; i++) {
		if (by[i] == DIMENSION_MONTH)
			add_value(out, bytes_of(time, strlen("2026-12")));
		else if (by[i] == DIMENSION_DAY)
			add_value(out, bytes_of(time, strlen("2026-12-21")));
		else
			add_value(out, by[i] == DIMENSION_HOUR ? bytes_of_string(time)
							       : key->values[by[i]]);
	}
}

void totals_free(struct totals *totals)
{
	for (size_t i = 0; i < totals->rows.count; i++)
		free(totals->rows.items[i]);
	free((void *)totals->rows.items);
	strmap_free(&totals->index);
	*totals = (struct totals){ 0 };
}

struct total *totals_row(struct totals *totals, struct bytes label)
{
	struct total *row = (struct total *)strmap_find(&totals->index, label);
	if (row)
		return row;
	row = xcalloc(1, sizeof(*row) + label.len + 1);
	bytes_to_string(row->label, label.len + 1, label);
	strmap_add(&totals->index, label, row);
	VECTOR_ADD(&totals->rows, row);
	return row;
}

static int compare_rows(const void *a, const void *b)
{
	return strcmp((*(struct total *const *)a)->label, (*(struct total *const *)b)->label);
}

void totals_sort(struct totals *totals)
{
	if (totals->rows.count)
		qsort((void *)totals->rows.items, totals->rows.count, sizeof(struct total *),
		      compare_rows);
}
