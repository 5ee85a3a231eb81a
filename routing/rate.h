/* Rates, in SMS parts a second, where 0 is no limit. Times are steady. Zeroed structs are ready. */
#pragma once

#include <stdint.h>

/* A token bucket that holds one second of its rate. A cost is taken whole, on credit if need be. */
struct bucket {
	int64_t full_at_ns;
};

/* How long until it has a token. */
int64_t bucket_wait_ns(const struct bucket *bucket, int rate, int64_t now_ns);

/* A negative cost gives tokens back. */
void bucket_take(struct bucket *bucket, int rate, int64_t now_ns, int cost);

/*
 * Spaces parts so that no second holds more than `rate`, even for a peer that sees some of them a
 * few milliseconds late. That margin leaves 3% of the rate unused.
 */
struct pace {
	int64_t due_ns;
};

int64_t pace_wait_ns(const struct pace *pace, int rate, int64_t now_ns);
void pace_take(struct pace *pace, int rate, int64_t now_ns, int cost);
