/* Decimal text without printf and strtoull, which are slow and take signs and spaces. */
#include "base/decimal.h"

const char *decimal_format(char storage[DECIMAL_SIZE], uint64_t value)
{
	char *start = storage + DECIMAL_SIZE - 1;
	*start = '\0';
	do {
		*--start = (char)('0' + value % 10);
		value /= 10;
	} while (value);
	return start;
}

bool decimal_parse(uint64_t *value, struct bytes text)
{
	*value = 0;
	for (size_t i = 0; i < text.len; i++) {
		unsigned digit = text.ptr[i] - (unsigned)'0';
		if (digit > 9 || *value > (UINT64_MAX - digit) / 10)
			return false;
		*value = *value * 10 + digit;
	}
	return text.len > 0;
}
