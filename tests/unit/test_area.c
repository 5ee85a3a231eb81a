/* Places, the cell table, and shapes as cells. */
#include <errno.h>
#include <stdlib.h>

#include "routing/cell_table.h"
#include "tests/unit/unit.h"

static struct why why;

static const char *cells_text(const struct place *place)
{
	static struct buf text;
	char cell[CELL_TEXT_SIZE];
	text.len = 0;
	for (size_t i = 0; i < place->cell_count; i++)
		buf_printf(&text, "%s%s", i ? " " : "", cell_format(cell, &place->cells[i]));
	return buf_string(&text);
}

static void test_cells_keep_the_length_of_their_mnc(void **state)
{
	const char *cells[] = { "460-01-7-2", "460-001-7-2", "460-01-8-1", "460-01-8",
				"460-01-7-2" };
	struct place place = { 0 };
	for (size_t i = 0; i < ARRAY_SIZE(cells); i++)
		assert_int_equal(place_parse_cell(&place, cells[i], &why), 0);
	place_tidy(&place);
	assert_string_equal(cells_text(&place), "460-01-7-2 460-01-8 460-001-7-2");

	const char *wrong[] = { "",
				"460-00",
				"460-0-1",
				"46-00-1",
				"460-00-1-",
				"460-00-1-2-3",
				"460-00-0x12",
				"460-00-16777216",
				"460-00-1-68719476736",
				"460-00--1" };
	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
		assert_int_equal(place_parse_cell(&place, wrong[i], &why), -EINVAL);
	place_free(&place);
}

static void test_polygons_as_feeds_write_them(void **state)
{
	struct place place = { 0 }, back;
	struct buf text = { 0 }, stored = { 0 };
	assert_int_equal(
		place_parse_polygon(&place, "\n +1.500000000000001,-2\t3, 4\r\n-0.25,180 ", &why),
		0);
	assert_int_equal(place_parse_circle(&place, "-35.3888,147.0598 25.0", &why), 0);
	place_encode(&stored, &place);
	struct reader r = reader_of(buf_bytes(&stored));
	place_decode(&back, &r);
	assert_true(!r.failed && place_equal(&place, &back));
	polygon_format(&text, &back.polygons[0]);
	buf_add_u8(&text, '|');
	circle_format(&text, &back.circles[0]);
	assert_string_equal(buf_string(&text), "1.5,-2 3,4 -0.25,180 1.5,-2|-35.3888,147.0598 25");
	buf_free(&text);
	buf_free(&stored);
	place_free(&place);
	place_free(&back);
}

static void test_unusable_shapes_are_refused(void **state)
{
	const char *polygons[] = { "",
				   "1,1 2,2",
				   "1,1 2,2 3,3 1,1",
				   "116,39 116,40 117,40",
				   "1,1 1,2 nan,2",
				   "1,1 1,2 2",
				   "1,1,0 1,2,0 2,2,0" };
	const char *circles[] = { "1,1", "1,1 0", "1,1 -1", "1,1 5 km", "1,1 1e9" };
	struct place place = { 0 };
	for (size_t i = 0; i < ARRAY_SIZE(polygons); i++)
		assert_int_equal(place_parse_polygon(&place, polygons[i], &why), -EINVAL);
	for (size_t i = 0; i < ARRAY_SIZE(circles); i++)
		assert_int_equal(place_parse_circle(&place, circles[i], &why), -EINVAL);
	assert_true(place_is_empty(&place));
}

/* The cells of a table that lie in a shape, or the refusal. */
static const char *cells_in(const char *table, const char *shape)
{
	struct sites sites;
	struct place place = { 0 }, cells;
	if (cell_table_parse(&sites, bytes_of_string(table), &why))
		return why.text;
	bool circle = strchr(shape, ',') == strrchr(shape, ',');
	assert_int_equal((circle ? place_parse_circle : place_parse_polygon)(&place, shape, &why),
			 0);
	const char *text = area_cells(&cells, &place, &sites, &why) ? why.text : cells_text(&cells);
	place_free(&place);
	place_free(&cells);
	free(sites.items);
	return text;
}

#define HEADER "mcc,mnc,lac,cell,lat,lon\n"

static void test_a_notch_is_outside_and_the_border_inside(void **state)
{
	assert_string_equal(cells_in(HEADER
				     "460,0,1,1,1,1\n460,0,1,2,3,2\n460,0,1,3,0,2\n460,0,1,4,1,5\n",
				     "0,0 0,4 4,4 1,2 4,0"),
			    "460-00-1-1 460-00-1-3");
}

static void test_shapes_cross_the_date_line_the_short_way(void **state)
{
	const char *table = HEADER "542,1,1,1,-17,179.5\n542,1,1,2,-17,-179.5\n542,1,1,3,-17,0\n";
	assert_string_equal(cells_in(table, "-16,179 -16,-179 -18,-179 -18,179"),
			    "542-01-1-1 542-01-1-2");
	assert_string_equal(cells_in(table, "-16,179 -16,180 -18,180 -18,179"), "542-01-1-1");
	assert_string_equal(cells_in(table, "-17,180 60"), "542-01-1-1 542-01-1-2");
	assert_non_null(strstr(cells_in(table, "80,0 81,120 82,-120"), "round the globe"));
}

static void test_a_radius_is_in_kilometres_at_any_latitude(void **state)
{
	/* At 60° a degree of longitude is 55.6 km, and one of latitude 111.2. */
	const char *table = HEADER "242,1,1,1,60,11\n242,1,1,2,61,10\n";
	assert_string_equal(cells_in(table, "60,10 56"), "242-01-1-1");
	assert_string_equal(cells_in(table, "60,10 112"), "242-01-1-1 242-01-1-2");
	assert_non_null(strstr(cells_in(table, "60,10 55"), "none of the cell table's 2 cells"));
}

static void test_tables_as_people_save_them(void **state)
{
	const char *tables[] = {
		"radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,"
		"averageSignal\nLTE,460,0,4660,22136,0,116.4,39.9,1000,1,1,1,1,0\n",
		"CDMA,460,13824,1,2,0,116.4,39.9,1,1,1,1,1,0\nGSM,460,0,4660,22136,,116.4,39.9,1,1,"
		"1,1,1,0",
		"sep=;\nCells in May\n\nLatitude (°);Longitude (°);MCC;MNC;LAC;Cell ID\n"
		"39,9;116,4;460;00;4.660;22.136\n;;;;;\n",
		"name\tCGI\tlng\tlat\n\"Tower, \"\"A\"\"\nroof\"\t460-00-4660-22136\t 116.4 "
		"\t39.9°\n",
		HEADER "460.0,0.0,\"4,660\",22\xC2\xA0"
		       "136,39.9,1.164E2,,\n" HEADER,
		HEADER "４６０,0,４６６０,22136,３９．９,116.4\n",
		"site," HEADER "# checked, in May\n#7,460,0,4660,22136,39.9,116.4\n",
		"MCC,MNC,LAC,CI,经度,纬度\n460,'00,4660,22136,116.4,39.9\n",
	};
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++)
		assert_string_equal(cells_in(tables[i], "39.9,116.4 0.01"), "460-00-4660-22136");
	assert_string_equal(cells_in(HEADER "310,4,1,1,1,1\n", "1,1 1"), "310-004-1-1");
}

static void test_a_row_that_cannot_be_read_refuses_the_table(void **state)
{
	const char *cases[][2] = {
		{ HEADER "460,0,1,1,1,1\n460,0,1,2,,\n", "3: lat is \"\"" },
		{ HEADER "#N/A,0,1,1,1,1\n", "2: mcc is \"#N/A\"" },
		{ HEADER "460,0,1,1.23E+08,1,1\n", "2: cell is \"1.23E+08\"" },
		{ HEADER "460,0,1A2B,1,1,1\n", "2: lac is \"1A2B\"" },
		{ HEADER "460,0,1,1,116.4,39.9\n", "2: lat is \"116.4\"" },
		{ HEADER "460,0,1,1,39,9,116,4\n", "2: the row has 8 fields" },
		{ "mcc,mnc,lac,cell,lat,lon,name\n460,0,1,1,1,1,\"a\n460,0,1,2,1,1,b\n",
		  "quoted field" },
		{ "mcc,mnc,cell,lat,lon\n", "1: the header has no column \"lac\"" },
		{ "mcc,mnc,lac,tac,cell,lat,lon\n", "\"lac\" and \"tac\" mean the same" },
		{ HEADER, "no cells" },
		{ "", "no CSV header" },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		if (!strstr(cells_in(cases[i][0], "1,1 1"), cases[i][1]))
			fail_msg("case %zu: %s", i, why.text);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_cells_keep_the_length_of_their_mnc),
		cmocka_unit_test(test_polygons_as_feeds_write_them),
		cmocka_unit_test(test_unusable_shapes_are_refused),
		cmocka_unit_test(test_a_notch_is_outside_and_the_border_inside),
		cmocka_unit_test(test_shapes_cross_the_date_line_the_short_way),
		cmocka_unit_test(test_a_radius_is_in_kilometres_at_any_latitude),
		cmocka_unit_test(test_tables_as_people_save_them),
		cmocka_unit_test(test_a_row_that_cannot_be_read_refuses_the_table),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
