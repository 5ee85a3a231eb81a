/* Buckets and pacing, each kept as the one time at which it will have caught up. */
#include "routing/rate.h"

#include "base/macros.h"

#define SECOND_NS INT64_C(1000000000)
#define PACE_SECOND_NS INT64_C(1030000000)
/* How much of a late timer is made up for. The other half of the margin is the peer's. */
#define PACE_SLACK_NS INT64_C(15000000)

int64_t bucket_wait_ns(const struct bucket *bucket, int rate, int64_t now_ns)
{
	if (!rate)
		return 0;
	return MAX(bucket->full_at_ns - now_ns - (SECOND_NS - SECOND_NS / rate), 0);
}

void bucket_take(struct bucket *bucket, int rate, int64_t now_ns, int cost)
{
	if (rate)
		bucket->full_at_ns = MAX(bucket->full_at_ns, now_ns) + cost * (SECOND_NS / rate);
}

int64_t pace_wait_ns(const struct pace *pace, int rate, int64_t now_ns)
{
	return rate ? MAX(pace->due_ns - PACE_SLACK_NS - now_ns, 0) : 0;
}

void pace_take(struct pace *pace, int rate, int64_t now_ns, int cost)
{
	if (rate)
		pace->due_ns = MAX(pace->due_ns, now_ns) + cost * (PACE_SECOND_NS / rate);
}
