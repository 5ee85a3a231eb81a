/* Money is an int64_t of millionths inside, and a decimal string outside. */
#pragma once

#include "base/bytes.h"
#include "base/why.h"

#define MONEY_UNIT INT64_C(1000000)

enum {
	MONEY_TEXT_SIZE = sizeof("-9223372036854.775808")
};

/* Reads "12", "0.05" or "-1.5". -EINVAL for other forms or seven places, -ERANGE if too large. */
int money_parse(int64_t *amount, struct bytes text, struct why *why);

/* Writes all six places, "0.050000". Returns out. */
const char *money_format(char out[MONEY_TEXT_SIZE], int64_t amount);
