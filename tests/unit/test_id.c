/* Ids never repeat. */
#include "tests/unit/unit.h"

#include <stdlib.h>

#include "gw/core/id.h"

/* 2025-03-01T08:09:10 as local seconds. */
static const uint64_t march_1 = 1740816550;

static void test_layout_is_cmpps(void **state)
{
	struct ids ids;
	ids_init(&ids, 79101, 0);
	assert_int_equal(ids_take(&ids, march_1, 1), 0x30a0928134fd0000);
	assert_int_equal(ids_take(&ids, march_1, 100), 0x30a0928134fd0001);
	assert_int_equal(ids_take(&ids, march_1, 1), 0x30a0928134fd0065);
}

static void test_range_moves_to_the_next_second_rather_than_wrap(void **state)
{
	struct ids ids;
	ids_init(&ids, 79101, 0);
	ids_take(&ids, march_1, 65500);
	assert_int_equal(ids_take(&ids, march_1, 100), 0x30a0928134fd0000 + (UINT64_C(1) << 38));
}

static void test_ids_rise_through_bursts_clock_steps_and_restarts(void **state)
{
	unsigned seed = 7;
	struct ids ids;
	ids_init(&ids, 1001, 0);
	uint64_t now = march_1;
	uint64_t last = 0;
	for (int i = 0; i < 200000; i++) {
		if (rand_r(&seed) % 2000 == 0)
			now = now + (uint64_t)(rand_r(&seed) % 200) - 100;
		if (rand_r(&seed) % 5000 == 0)
			ids_init(&ids, 1001, ids.second);
		uint32_t count = 1 + (uint32_t)rand_r(&seed) % 100;
		uint64_t first = ids_take(&ids, now, count);
		assert_true(first > last);
		last = first + count - 1;
		assert_int_equal(last >> 16 & 0x3fffff, 1001);
	}
}

static void test_minute_ids_stay_within_a_minute(void **state)
{
	struct minute_ids ids;
	uint64_t minute = march_1 / 60 * MINUTE_IDS;
	minute_ids_init(&ids, march_1, 0);
	assert_int_equal(minute_ids_take(&ids, march_1, 999990), minute);
	assert_int_equal(minute_ids_take(&ids, march_1, 11), minute + MINUTE_IDS);
}

static void test_minute_ids_survive_a_crash_before_their_mark_is_stored(void **state)
{
	struct minute_ids ids;
	minute_ids_init(&ids, march_1, 0);
	minute_ids_take(&ids, march_1, 1);
	uint64_t stored = ids.mark;
	uint64_t shown = minute_ids_take(&ids, march_1 + 3600, 50000) + 49999;

	minute_ids_init(&ids, march_1 + 3601, stored);
	assert_true(minute_ids_take(&ids, march_1 + 3601, 1) > shown);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_layout_is_cmpps),
		cmocka_unit_test(test_range_moves_to_the_next_second_rather_than_wrap),
		cmocka_unit_test(test_ids_rise_through_bursts_clock_steps_and_restarts),
		cmocka_unit_test(test_minute_ids_stay_within_a_minute),
		cmocka_unit_test(test_minute_ids_survive_a_crash_before_their_mark_is_stored),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
