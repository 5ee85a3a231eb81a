/* Token buckets and pacing. */
#include "tests/unit/unit.h"

#include <stdlib.h>

#include "routing/rate.h"

#define MS INT64_C(1000000)
#define START (5000 * MS)

static void test_bucket_gives_one_second_at_once_and_then_its_rate(void **state)
{
	struct bucket bucket = { 0 };
	int taken = 0;
	for (; !bucket_wait_ns(&bucket, 100, START); taken++)
		bucket_take(&bucket, 100, START, 1);
	assert_int_equal(taken, 100);
	assert_int_equal(bucket_wait_ns(&bucket, 100, START), 10 * MS);
}

static void test_submit_larger_than_the_bucket_is_owed(void **state)
{
	struct bucket bucket = { 0 };
	assert_int_equal(bucket_wait_ns(&bucket, 10, START), 0);
	bucket_take(&bucket, 10, START, 50);
	assert_int_equal(bucket_wait_ns(&bucket, 10, START), 4100 * MS);
	bucket_take(&bucket, 10, START, -50);
	assert_int_equal(bucket_wait_ns(&bucket, 10, START), 0);
}

/* The timer is up to 40 ms late, and the peer sees each part up to 10 ms after it was sent. */
static void check_pace(int rate)
{
	unsigned seed = (unsigned)rate;
	int count = rate * 20;
	int64_t *sent = calloc((size_t)count, sizeof(*sent));
	struct pace pace = { 0 };
	int64_t now = START;
	for (int i = 0; i < count; i++) {
		for (int64_t wait; (wait = pace_wait_ns(&pace, rate, now, 1));)
			now += wait + rand_r(&seed) % (40 * MS);
		pace_take(&pace, rate, now, 1);
		sent[i] = now;
	}
	for (int i = rate; i < count; i++)
		assert_true(sent[i] - sent[i - rate] > 1010 * MS);
	assert_true((count - 1) * 1000 * MS / (now - START) * 100 >= (int64_t)rate * 95 - 100);
	free(sent);
}

static void test_pace_keeps_every_second_under_the_rate_and_uses_95_percent(void **state)
{
	static const int rates[] = { 1, 7, 50, 333, 20000 };
	for (size_t i = 0; i < ARRAY_SIZE(rates); i++)
		check_pace(rates[i]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_bucket_gives_one_second_at_once_and_then_its_rate),
		cmocka_unit_test(test_submit_larger_than_the_bucket_is_owed),
		cmocka_unit_test(test_pace_keeps_every_second_under_the_rate_and_uses_95_percent),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
