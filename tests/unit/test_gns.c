/* The GNS messages, and the table of their routes. */
#include "tests/unit/unit.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "protocols/explain.h"
#include "routing/gns_table.h"

static void test_every_message_has_the_length_of_the_standard(void **state)
{
	static const size_t lengths[][2] = { { 39, 77 }, { 53, 90 }, { 26, 85 },  { 63, 31 },
					     { 86, 31 }, { 77, 13 }, { 100, 13 }, { 26, 108 } };
	for (uint32_t i = 0; i < 2 * ARRAY_SIZE(lengths); i++) {
		struct buf out = { 0 }, text = { 0 };
		struct gns_pdu pdu = { .command_id =
					       (GNS_MT_ROUTE + i / 2) | (i % 2 ? CMPP_RESP : 0) };
		assert_true(gns_encode(&out, &pdu));
		assert_int_equal(out.len, lengths[i / 2][i % 2]);
		assert_int_equal(gns_decode(&pdu, buf_bytes(&out), NULL), 0);
		for (size_t len = CMPP_HEADER_SIZE; len <= out.len; len++) {
			struct explain x = { .out = &text };
			gns_explain(&x, bytes_of(out.ptr, len));
			assert_int_equal(x.failed, len < out.len);
			assert_int_equal(gns_decode(&pdu, bytes_of(out.ptr, len), NULL),
					 len < out.len ? -EBADMSG : 0);
		}
		buf_free(&out);
		buf_free(&text);
	}
}

static void put(struct gns_table *table, uint32_t id, const char *start, const char *end)
{
	struct gns_route route = { .id = id, .mark = id % 2 };
	snprintf(route.start, sizeof(route.start), "%s", start);
	snprintf(route.end, sizeof(route.end), "%s", end);
	assert_true(gns_table_put(table, &route));
}

static long id_for(const struct gns_table *table, const char *number)
{
	const struct gns_route *route = gns_table_find(table, number);
	return route ? (long)route->id : -1;
}

static void test_the_innermost_range_wins(void **state)
{
	struct gns_table table = { 0 };
	put(&table, 2, "1300", "1300");
	put(&table, 0, "13", "13");
	put(&table, 1, "1380000", "1380099");
	assert_int_equal(id_for(&table, "13000000000"), 2);
	assert_int_equal(id_for(&table, "13800999999"), 1);
	assert_int_equal(id_for(&table, "13801000000"), 0);
	assert_int_equal(id_for(&table, "130"), 0);
	assert_int_equal(id_for(&table, "14000000000"), -1);
	assert_int_equal(id_for(&table, ""), -1);

	put(&table, 1, "14", "15");
	assert_int_equal(id_for(&table, "13800999999"), 0);
	gns_table_sweep(&table, 1);
	assert_int_equal(id_for(&table, "13800999999"), -1);
	assert_int_equal(id_for(&table, "15999999999"), 1);
	gns_table_free(&table);
}

static void test_the_table_follows_any_order_of_changes(void **state)
{
	struct gns_table table = { 0 };
	int place_of[50] = { 0 }; /* each id has ten prefixes of its own to move among */
	unsigned seed = 9168;
	for (int round = 0; round < 5000; round++) {
		int id = rand_r(&seed) % 50, asked = rand_r(&seed) % 500 + 100;
		char text[16];
		place_of[id] = rand_r(&seed) % 4 ? 100 + id + 50 * (rand_r(&seed) % 10) : 0;
		snprintf(text, sizeof(text), "%d", place_of[id]);
		if (place_of[id])
			put(&table, (uint32_t)id, text, text);
		else
			gns_table_remove(&table, (uint32_t)id);
		snprintf(text, sizeof(text), "%d5", asked);
		assert_int_equal(id_for(&table, text),
				 place_of[asked % 50] == asked ? asked % 50 : -1);
	}
	gns_table_free(&table);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_every_message_has_the_length_of_the_standard),
		cmocka_unit_test(test_the_innermost_range_wins),
		cmocka_unit_test(test_the_table_follows_any_order_of_changes),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
