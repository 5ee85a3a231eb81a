/* A record with a time far out of range is damaged, so that no sum of times can overflow. */
#include <errno.h>

#include "billing/cdr.h"
#include "gw/core/internal.h"
#include "tests/unit/unit.h"

static bool reads_back(int64_t ms)
{
	struct buf stored = { 0 };
	buf_add_varint(&stored, (uint64_t)ms);
	struct reader r = reader_of(buf_bytes(&stored));
	bool same = read_time_ms(&r) == ms && !r.failed;
	buf_free(&stored);
	return same;
}

static void test_the_years_1_to_9999_are_read(void **state)
{
	assert_true(reads_back(INT64_C(-62135596800000)));
	assert_true(reads_back(INT64_C(253402300799999)));
	assert_false(reads_back(INT64_MIN));
	assert_false(reads_back(INT64_MAX));
}

static void assert_message_is_refused(int64_t accepted_ms, int64_t expires_ms)
{
	struct account account = { .name = "901234" };
	struct trunk trunk = { .name = "smsc1" };
	struct message *message = message_new(&account);
	message->trunk = &trunk;
	message->accepted_ms = accepted_ms;
	message->expires_ms = expires_ms;
	struct buf stored = { 0 };
	message_encode(&message->item, &stored);
	struct reader r = reader_of(buf_bytes(&stored));
	assert_null(message_decode(NULL, 1, &r));
	buf_free(&stored);
	message_free(message);
}

static void test_a_message_with_such_a_time_is_refused(void **state)
{
	assert_message_is_refused(INT64_MAX, INT64_MAX);
	assert_message_is_refused(1, INT64_MAX / 2);
}

static void test_a_cdr_with_such_a_time_is_refused(void **state)
{
	struct cdr cdr = { .submitted_ms = 1, .finished_ms = INT64_MAX };
	struct buf stored = { 0 };
	cdr_encode(&stored, &cdr);
	struct reader r = reader_of(buf_bytes(&stored));
	assert_int_equal(cdr_decode(&cdr, &r, NULL), -EBADMSG);
	buf_free(&stored);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_the_years_1_to_9999_are_read),
		cmocka_unit_test(test_a_message_with_such_a_time_is_refused),
		cmocka_unit_test(test_a_cdr_with_such_a_time_is_refused),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
