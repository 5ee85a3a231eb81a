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

enum {
	/* Of 5 ms each. The 2% beyond a second are for parts that the peer sees late. */
	PACE_SLOTS = 204,
};

/* Spaces parts evenly, makes up for late timers, and never lets a second hold more than `rate`. */
struct pace {
	int64_t due_ns;
	int64_t slot;
	int sent; /* in all slots */
	int sent_in[PACE_SLOTS];
};

/* A cost above the rate has to go some time, and waits for a second with nothing else in it. */
int64_t pace_wait_ns(struct pace *pace, int rate, int64_t now_ns, int cost);
void pace_take(struct pace *pace, int rate, int64_t now_ns, int cost);
