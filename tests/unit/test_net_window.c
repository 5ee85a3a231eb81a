/* The window of unanswered requests, and back-off. */
#include "gw/net/window.h"

#include "gw/net/backoff.h"
#include "tests/unit/loop.h"

static struct window *window;
static uint32_t expired_tags[8];
static unsigned expired_count;

static void on_expired(void *user, const struct window_entry *entry)
{
	expired_tags[expired_count++] = entry->tag;
	if (entry->item) {
		window_free(window);
		window = NULL;
	}
}

static void test_answers_in_any_order_find_their_requests(void **state)
{
	enum {
		LIMIT = 100
	};
	struct window_entry open[LIMIT], taken;
	unsigned count = 0;
	uint32_t seed = 7, last = 0;
	window = window_new(base, LIMIT, 60000, on_expired, NULL);
	uint32_t stuck = window_add(window, &seed, 0);
	for (uint32_t step = 1; step < 200000; step++) {
		seed = seed * 1664525 + 1013904223;
		assert_int_equal(window_room(window), LIMIT - 1 - count);
		if (!count || (window_room(window) && seed >> 31)) {
			uint32_t sequence = window_add(window, NULL, step);
			assert_true(sequence > last);
			open[count++] = (struct window_entry){ .tag = step, .sequence = sequence };
			last = sequence;
			continue;
		}
		struct window_entry *chosen = &open[(seed >> 8) % count];
		assert_true(window_take(window, chosen->sequence, &taken));
		assert_int_equal(taken.tag, chosen->tag);
		assert_false(window_take(window, chosen->sequence, &taken));
		*chosen = open[--count];
	}
	assert_ptr_equal(window_find(window, stuck)->item, &seed);
	assert_null(window_find(window, 0));
	assert_null(window_find(window, stuck | 0x80000000));
	assert_null(window_find(window, window_sequence(window)));

	unsigned drained = 0;
	for (last = 0; window_take_oldest(window, &taken); last = taken.sequence, drained++)
		assert_true(taken.sequence > last);
	assert_int_equal(drained, count + 1);
	window_free(window);
}

static void test_unanswered_requests_expire_oldest_first(void **state)
{
	struct window_entry taken;
	window = window_new(base, 2, 10, on_expired, NULL);
	uint32_t answered = window_add(window, NULL, 1);
	window_add(window, NULL, 2);
	window_add(window, NULL, 3);
	assert_int_equal(window_room(window), 0);
	assert_true(window_take(window, answered, &taken));
	run_until(expired_count == 2);
	run_for(15);

	/* The callback for the first of these frees the window. */
	int64_t start_ms = clock_steady_ms();
	window_add(window, &taken, 4);
	window_add(window, NULL, 5);
	run_until(!window);
	assert_true(clock_steady_ms() - start_ms >= 10);
	run_for(5);
	assert_int_equal(expired_count, 3);
	assert_memory_equal(expired_tags, ((uint32_t[]){ 2, 3, 4 }), 3 * sizeof(uint32_t));
}

static void test_backoff_doubles_up_to_its_limit_with_jitter(void **state)
{
	bool varies = false;
	for (int i = 0; i < 100; i++) {
		assert_in_range(backoff_ms(1, 1000, 30000), 750, 1000);
		assert_in_range(backoff_ms(3, 1000, 30000), 3000, 4000);
		assert_in_range(backoff_ms(4000000000, 1000, 30000), 22500, 30000);
		int one = backoff_ms(1, 1000, 30000);
		varies |= one != backoff_ms(1, 1000, 30000);
	}
	assert_true(varies);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_answers_in_any_order_find_their_requests),
		cmocka_unit_test(test_unanswered_requests_expire_oldest_first),
		cmocka_unit_test(test_backoff_doubles_up_to_its_limit_with_jitter),
	};
	return cmocka_run_group_tests(tests, loop_setup, loop_teardown);
}
