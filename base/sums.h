/* Numbers by name, in the order in which the names came. Zeroed is empty. */
#pragma once

#include "base/strmap.h"
#include "base/vector.h"

struct sum {
	struct bytes name;
	int64_t value;
};

struct sums {
	struct strmap index;
	VECTOR(struct sum *) all;
};

void sums_free(struct sums *sums);

/* The name's entry, which starts at 0 and lasts until sums_free(). The name is copied. */
struct sum *sums_at(struct sums *sums, struct bytes name);

/* 0 if the name is not there. */
int64_t sums_get(const struct sums *sums, struct bytes name);
