/* Exact decimal amounts. */
#include "billing/money.h"

#include <errno.h>

#include "base/decimal.h"

enum {
	PLACES = 6
};

static size_t count_digits(struct bytes text, size_t start)
{
	size_t end = start;
	while (end < text.len && text.ptr[end] >= '0' && text.ptr[end] <= '9')
		end++;
	return end - start;
}

static bool push_digit(int64_t *value, int digit)
{
	return !__builtin_mul_overflow(*value, 10, value) &&
	       !__builtin_add_overflow(*value, digit, value);
}

int money_parse(int64_t *amount, struct bytes text, struct why *why)
{
	size_t start = text.len && text.ptr[0] == '-';
	size_t point = start + count_digits(text, start);
	size_t places =
		point < text.len && text.ptr[point] == '.' ? count_digits(text, point + 1) : 0;
	if (point == start || point + (places ? places + 1 : 0) != text.len)
		return why_set(why, -EINVAL, "not an amount like 0.05, with a point as its mark");
	while (places > PLACES && text.ptr[point + places] == '0')
		places--;
	if (places > PLACES)
		return why_set(why, -EINVAL, "an amount has at most %d decimal places", PLACES);

	int64_t value = 0;
	bool fits = true;
	for (size_t i = start; fits && i < point; i++)
		fits = push_digit(&value, text.ptr[i] - '0');
	for (size_t i = 1; fits && i <= PLACES; i++)
		fits = push_digit(&value, i <= places ? text.ptr[point + i] - '0' : 0);
	if (!fits)
		return why_set(why, -ERANGE, "the amount is too large");
	*amount = start ? -value : value;
	return 0;
}

const char *money_format(char out[MONEY_TEXT_SIZE], int64_t amount)
{
	uint64_t size = amount < 0 ? -(uint64_t)amount : (uint64_t)amount;
	char digits[DECIMAL_SIZE];
	*out = '-';
	char *point = stpcpy(out + (amount < 0), decimal_format(digits, size / MONEY_UNIT));
	/* The leading 1 keeps the zeros, and makes way for the point. */
	stpcpy(point, decimal_format(digits, MONEY_UNIT + size % MONEY_UNIT));
	*point = '.';
	return out;
}
