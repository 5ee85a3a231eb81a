/* CBEP, ECBE and CAP as a CBC and the gateway read them. */
#include <errno.h>

#include "protocols/cap/cap.h"
#include "protocols/cbep/cbep.h"
#include "protocols/cbep/ecbe.h"
#include "tests/unit/unit.h"

#define ZEROS_20 "0000000000000000000000000000000000000000"

static const char write_document[] =
	"<cbep version='1' request-id='r1'><write-replace message-id='40960' serial='16401' "
	"old-serial='16400' dcs='149' category='background' repeat-seconds='60' count='5' "
	"start='1970-01-01T00:00:01Z' end='1970-01-01T01:00:02+01:00'><area>"
	"<cgi>460-00-4660-22136</cgi><lai>460-00-4661</lai><circle>1,2 3</circle></area>"
	"<page parameter='17' length='2'>abcd" ZEROS_20 ZEROS_20 ZEROS_20 ZEROS_20
	"</page></write-replace></cbep>";

static void test_a_write_is_read_field_by_field(void **state)
{
	struct cbs_order order;
	assert_int_equal(cbep_order_decode(&order, bytes_of_string(write_document), NULL), 0);
	assert_string_equal(order.request_id, "r1");
	assert_true(order.replaces && order.old_serial == 16400 && order.serial == 16401);
	assert_int_equal(order.schedule.category, CBS_BACKGROUND);
	assert_int_equal(order.schedule.end_ms, 2000);
	assert_true(order.place.cell_count == 2 && order.place.circle_count == 1);
	assert_bytes_equal(bytes_of(order.content.pages[0].content, order.content.pages[0].length),
			   hex("abcd"));
	place_free(&order.place);
}

static void test_a_damaged_write_is_refused_or_still_has_an_area(void **state)
{
	char text[sizeof(write_document)];
	size_t refused = 0;
	for (size_t at = 0; at < sizeof(text) - 1; at++) {
		struct cbs_order order;
		memcpy(text, write_document, sizeof(text));
		text[at] = 'x';
		if (cbep_order_decode(&order, bytes_of_string(text), NULL))
			refused++;
		else
			assert_true(!place_is_empty(&order.place) && !order.place.whole_network);
		place_free(&order.place);
	}
	assert_true(refused > sizeof(text) * 9 / 10);
}

static void test_a_result_names_its_first_failed_cells(void **state)
{
	struct cbep_result result;
	assert_int_equal(
		cbep_result_decode(
			&result,
			bytes_of_string("<cbep version='1' request-id='a'><result "
					"code='partial'><cell id='1' cause='off'/><cell>"
					"2</cell><cell id='3'/><cell id='4'/></result></cbep>"),
			NULL),
		0);
	assert_int_equal(result.code, CBEP_PARTIAL);
	assert_int_equal(result.failed_cell_count, 4);
	assert_string_equal(result.failed_cells, "1 (off), 2, 3");

	const char *wrong[] = { "",
				"OK",
				"<html/>",
				"<cbep version='2'><result code='ok'/></cbep>",
				"<cbep version='1'><result code='fine'/></cbep>",
				"<cbep version='1'/>" };
	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
		assert_int_equal(cbep_result_decode(&result, bytes_of_string(wrong[i]), NULL),
				 -EBADMSG);
}

static void test_ecbe_has_a_plain_name_gsm_units_and_a_trimmed_binary_page(void **state)
{
	struct cbs_order order;
	struct buf json = { 0 };
	assert_int_equal(cbep_order_decode(&order, bytes_of_string(write_document), NULL), 0);
	assert_int_equal(ecbe_check(&order, NULL), -ENOTSUP);
	place_free(&order.place);
	ecbe_encode(&json, &order, "gw.example", true);
	assert_non_null(strstr(buf_string(&json), "\"cbe_name\":\"gw_example\""));
	assert_non_null(strstr(buf_string(&json), "\"repetition_period\":32,"));
	assert_non_null(strstr(buf_string(&json), "\"pages\":[\"abcd\"]"));
	buf_free(&json);
}

static void test_weas_table_of_levels(void **state)
{
	struct cap_info info = { .severity = "Extreme",
				 .urgency = "Immediate",
				 .certainty = "Observed" };
	assert_int_equal(cap_wea_id(&info), 4371);
	info.certainty = "Very Likely";
	assert_int_equal(cap_wea_id(&info), 4372);
	info.urgency = "Expected";
	assert_int_equal(cap_wea_id(&info), 4374);
	info.severity = "Severe";
	assert_int_equal(cap_wea_id(&info), 4378);
	info.certainty = "Possible";
	assert_int_equal(cap_wea_id(&info), 0);
}

static void test_hard_wrapping_is_undone(void **state)
{
	struct buf text = { 0 };
	cap_unwrap(&text, "\n  The river\n\trises.\r\n \r\n  Leave   now.<br />1 < 2\n");
	assert_string_equal(buf_string(&text), "The river rises.\nLeave now.\n1 < 2");
	buf_free(&text);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_write_is_read_field_by_field),
		cmocka_unit_test(test_a_damaged_write_is_refused_or_still_has_an_area),
		cmocka_unit_test(test_a_result_names_its_first_failed_cells),
		cmocka_unit_test(test_ecbe_has_a_plain_name_gsm_units_and_a_trimmed_binary_page),
		cmocka_unit_test(test_weas_table_of_levels),
		cmocka_unit_test(test_hard_wrapping_is_undone),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
