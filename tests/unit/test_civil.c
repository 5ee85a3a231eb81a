/* Calendar times, against the C library and RFC 3339. */
#include <errno.h>
#include <time.h>

#include "base/civil.h"
#include "tests/unit/unit.h"

static int64_t parse(const char *text)
{
	int64_t ms;
	int err = civil_parse(&ms, bytes_of_string(text), NULL);
	return err ? err : ms;
}

static void test_calendar_agrees_with_the_c_library(void **state)
{
	for (time_t seconds = -3000000000; seconds < 14000000000; seconds += 777773) {
		struct tm tm;
		time_t shifted = seconds + 19800;
		gmtime_r(&shifted, &tm);
		struct civil expected = { tm.tm_year + 1900, tm.tm_mon + 1, tm.tm_mday, tm.tm_hour,
					  tm.tm_min,	     tm.tm_sec,	    7 };
		struct civil time = civil_from_ms(seconds * 1000 + 7, 19800);
		assert_memory_equal(&time, &expected, sizeof(time));
		assert_true(civil_valid(&time));
		assert_int_equal(civil_to_ms(&time, 19800), seconds * 1000 + 7);
	}
}

static void test_rfc_3339(void **state)
{
	char text[CIVIL_TEXT_SIZE];
	assert_int_equal(parse("1985-04-12T23:20:50.52Z"), 482196050520);
	assert_int_equal(parse("1996-12-19T16:39:57-0800"), 851042397000);
	assert_int_equal(parse("1996-12-19t16:39:57.0009-08:00"), 851042397000);
	assert_string_equal(civil_format(text, 482196050520, 0), "1985-04-12T23:20:50.520Z");
	assert_string_equal(civil_format(text, 0, -12600), "1969-12-31T20:30:00.000-03:30");
	static const char *const bad[] = {
		"",
		"2026-01-31",
		"2026-01-31T09:30:00",
		"2100-02-29T00:00:00Z",
		"2026-01-31T24:00:00Z",
		"2026-01-31T09:30:00.Z",
		"2026-01-31T09:30:00Zx",
	};
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(parse(bad[i]), -EINVAL);
}

static void test_offset_changes_on_the_exact_millisecond(void **state)
{
	int64_t change = parse("2024-03-31T01:00:00Z");
	assert_int_equal(civil_set_zone("Asia/Shanghai"), 0);
	assert_int_equal(civil_offset(change), 8 * 3600);
	assert_int_equal(civil_set_zone("Europe/Berlin"), 0);
	assert_int_equal(civil_offset(change - 1), 3600);
	assert_int_equal(civil_offset(change), 7200);
	assert_int_equal(civil_local_to_ms(&(struct civil){ 2024, 3, 31, 1, 30, 0, 0 }),
			 change - 1800000);
	assert_int_equal(civil_local_to_ms(&(struct civil){ 2024, 3, 31, 3, 0, 0, 0 }), change);
	assert_int_equal(civil_set_zone("Asia"), -ENOENT);
}

static void test_the_farthest_times_do_not_overflow(void **state)
{
	assert_true(civil_local(INT64_MIN).year < 0);
	assert_true(civil_local(INT64_MAX).year > 9999);
	assert_true(civil_from_ms(INT64_MIN, -43200).year < 0);
	assert_true(civil_from_ms(INT64_MAX, 50400).year > 9999);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_calendar_agrees_with_the_c_library),
		cmocka_unit_test(test_rfc_3339),
		cmocka_unit_test(test_the_farthest_times_do_not_overflow),
		cmocka_unit_test(test_offset_changes_on_the_exact_millisecond),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
