/* A stored broadcast that is damaged is refused, so that nothing reads past what it holds. */
#include "base/alloc.h"
#include "gw/broadcast/record.h"
#include "tests/unit/unit.h"

static bool reads_back(void (*damage)(struct broadcast *broadcast))
{
	struct broadcast *broadcast = xcalloc(1, sizeof(*broadcast));
	struct version *version = broadcast->current = xcalloc(1, sizeof(*version));
	version->schedule.repeat_seconds = 60;
	version->message_count = version->messages[0].content.page_count = 1;
	buf_add(&version->area_names, bytes_of("town", 5));
	assert_int_equal(place_parse_polygon(&version->asked, "39,116 40,116 90,180", NULL), 0);
	assert_int_equal(place_parse_circle(&version->asked, "-90,-180 5000", NULL), 0);
	if (damage)
		damage(broadcast);

	struct buf stored = { 0 };
	broadcast_encode(&broadcast->item, &stored);
	struct reader r = reader_of(buf_bytes(&stored));
	struct item *read = broadcast_decode(NULL, BROADCAST_RECORD_VERSION, &r);
	bool accepted = read;
	if (read)
		broadcast_free(read);
	broadcast_free(&broadcast->item);
	buf_free(&stored);
	return accepted;
}

static void unended_name(struct broadcast *broadcast)
{
	broadcast->current->area_names.len--;
}

static void long_page(struct broadcast *broadcast)
{
	broadcast->current->messages[0].content.pages[0].length = CBS_CONTENT_SIZE + 1;
}

static void empty_polygon(struct broadcast *broadcast)
{
	broadcast->current->asked.polygons[0].count = 0;
}

static void point_off_the_earth(struct broadcast *broadcast)
{
	broadcast->current->asked.polygons[0].points[1].lat = 91;
}

static void huge_circle(struct broadcast *broadcast)
{
	broadcast->current->asked.circles[0].radius_km++;
}

static void half_a_claim(struct broadcast *broadcast)
{
	buf_add_u8(&broadcast->claims, 1);
}

static void test_values_out_of_range_are_refused(void **state)
{
	assert_true(reads_back(NULL));
	assert_false(reads_back(unended_name));
	assert_false(reads_back(long_page));
	assert_false(reads_back(empty_polygon));
	assert_false(reads_back(point_off_the_earth));
	assert_false(reads_back(huge_circle));
	assert_false(reads_back(half_a_claim));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_values_out_of_range_are_refused),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
