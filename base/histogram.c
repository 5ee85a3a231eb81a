/* Durations in buckets. */
#include "base/histogram.h"

const int64_t histogram_bounds_ms[HISTOGRAM_BOUNDS] = {
	1, 2, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10000, 60000, 600000, 3600000,
};

void histogram_add(struct histogram *histogram, int64_t ms)
{
	int bucket = 0;
	while (bucket < HISTOGRAM_BOUNDS && ms > histogram_bounds_ms[bucket])
		bucket++;
	histogram->buckets[bucket]++;
	histogram->count++;
	histogram->sum_ms += ms > 0 ? (uint64_t)ms : 0;
}
