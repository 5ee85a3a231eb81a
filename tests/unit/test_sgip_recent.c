/* SGIP's memory of recent sequence numbers. */
#include <stdlib.h>

#include "gw/sp/sgip/recent.h"
#include "tests/unit/unit.h"

static struct recent_submit submit_of(const void *account, uint32_t counter, uint64_t content)
{
	return (struct recent_submit){ .key = { account, { 3010012345, 301080910, counter } },
				       .content = content };
}

static void test_recent_submits_are_told_apart(void **state)
{
	struct sgip_recent *recent = sgip_recent_new();
	struct recent_submit first = submit_of("a", 1, 11), second = submit_of("a", 1, 22);
	second.key.account = first.key.account;
	struct recent_key other = submit_of("b", 1, 11).key;
	uint64_t serial = sgip_recent_add(recent, &first);
	sgip_recent_add(recent, &second);

	assert_int_equal(sgip_recent_find(recent, &first.key, 11)->content, 11);
	assert_int_equal(sgip_recent_find(recent, &first.key, 33)->content, 22);
	assert_null(sgip_recent_find(recent, &other, 11));
	sgip_recent_get(recent, serial)->state = RECENT_FAILED;
	assert_int_equal(sgip_recent_find(recent, &first.key, 11)->content, 22);
	free(recent);
}

static void test_exactly_the_latest_submits_are_remembered(void **state)
{
	enum {
		TOTAL = SGIP_RECENT_SIZE + 1000
	};
	struct sgip_recent *recent = sgip_recent_new();
	for (uint32_t i = 0; i < TOTAL; i++) {
		struct recent_submit submit = submit_of(NULL, i, i);
		sgip_recent_add(recent, &submit);
	}
	for (uint32_t i = 0; i < TOTAL; i++) {
		struct recent_key key = submit_of(NULL, i, i).key;
		assert_int_equal(sgip_recent_find(recent, &key, i) != NULL, i >= 1000);
	}
	free(recent);
}

static void test_every_byte_counts_in_a_digest(void **state)
{
	uint8_t body[171] = { 0 };
	uint64_t plain = sgip_recent_digest(bytes_of(body, sizeof(body)));
	for (size_t i = 0; i < sizeof(body); i++) {
		body[i] = 0x80;
		assert_int_not_equal(sgip_recent_digest(bytes_of(body, sizeof(body))), plain);
		body[i] = 0;
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_recent_submits_are_told_apart),
		cmocka_unit_test(test_exactly_the_latest_submits_are_remembered),
		cmocka_unit_test(test_every_byte_counts_in_a_digest),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
