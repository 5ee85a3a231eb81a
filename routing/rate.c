/* Buckets and pacing. Each keeps the time at which it will have caught up. */
#include "routing/rate.h"

#include "base/macros.h"

#define SECOND_NS INT64_C(1000000000)
#define PACE_SLOT_NS INT64_C(5000000)
#define PACE_SECOND_NS INT64_C(1010000000)
#define PACE_CATCH_UP_NS INT64_C(250000000)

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

static void forget_old_slots(struct pace *pace, int64_t now_ns)
{
	int64_t slot = now_ns / PACE_SLOT_NS;
	for (pace->slot = MAX(pace->slot, slot - PACE_SLOTS); pace->slot < slot;) {
		int *old = &pace->sent_in[++pace->slot % PACE_SLOTS];
		pace->sent -= *old;
		*old = 0;
	}
}

int64_t pace_wait_ns(struct pace *pace, int rate, int64_t now_ns, int cost)
{
	if (!rate)
		return 0;
	forget_old_slots(pace, now_ns);
	if (pace->sent && pace->sent + cost > rate)
		return PACE_SLOT_NS - now_ns % PACE_SLOT_NS;
	return MAX(pace->due_ns - PACE_CATCH_UP_NS - now_ns, 0);
}

void pace_take(struct pace *pace, int rate, int64_t now_ns, int cost)
{
	if (!rate)
		return;
	forget_old_slots(pace, now_ns);
	pace->sent += cost;
	pace->sent_in[pace->slot % PACE_SLOTS] += cost;
	pace->due_ns = MAX(pace->due_ns, now_ns) + cost * (PACE_SECOND_NS / rate);
}
