/* Durations, counted in fixed buckets. A zeroed struct is an empty one. */
#pragma once

#include <stdint.h>

enum {
	HISTOGRAM_BOUNDS = 16,
};

/* The buckets' upper bounds, inclusive. */
extern const int64_t histogram_bounds_ms[HISTOGRAM_BOUNDS];

struct histogram {
	uint64_t buckets[HISTOGRAM_BOUNDS + 1]; /* not cumulative; the last has no bound */
	uint64_t count;
	uint64_t sum_ms;
};

/* A negative duration, from a step of the clock, counts as 0. */
void histogram_add(struct histogram *histogram, int64_t ms);
