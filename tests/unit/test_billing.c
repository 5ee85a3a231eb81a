/* Money, tariffs and the forms of a CDR. */
#include <errno.h>
#include <jansson.h>

#include "base/civil.h"
#include "billing/tariff.h"
#include "tests/unit/unit.h"

#define TEXT(literal) bytes_of_string(literal)

static int64_t money(const char *text)
{
	int64_t amount;
	int err = money_parse(&amount, TEXT(text), NULL);
	return err ? err : amount;
}

static void test_money_is_exact(void **state)
{
	char text[MONEY_TEXT_SIZE];
	assert_int_equal(money("0.05"), 50000);
	assert_int_equal(money("12"), 12000000);
	assert_int_equal(money("-1.5"), -1500000);
	assert_int_equal(money("0.00000100"), 1);
	assert_int_equal(money("9223372036854.775807"), INT64_MAX);
	assert_int_equal(money("9223372036854.775808"), -ERANGE);
	static const char *const bad[] = { "", "-", ".5", "1.", "0,05", "1e3", "0.0000001", " 1" };
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(money(bad[i]), -EINVAL);
	assert_string_equal(money_format(text, 50000), "0.050000");
	assert_string_equal(money_format(text, INT64_MIN), "-9223372036854.775808");
}

static void test_what_a_tariff_charges(void **state)
{
	assert_true(tariff_charges(CHARGE_ON_SUBMIT, CDR_MT, CDR_FAILED));
	assert_false(tariff_charges(CHARGE_ON_SUBMIT, CDR_MT, CDR_CANCELLED));
	assert_false(tariff_charges(CHARGE_ON_SUBMIT, CDR_MO, CDR_DELIVERED));
	assert_true(tariff_charges(CHARGE_ON_DELIVERY, CDR_PUSH, CDR_DELIVERED));
	assert_false(tariff_charges(CHARGE_ON_DELIVERY, CDR_MT, CDR_UNKNOWN));
	assert_true(tariff_charges(CHARGE_ON_DELIVERY, CDR_BROADCAST, CDR_SENT));
}

/* Each version as stores hold it, for good. */
static const char version_1[] = "01 22 03 ff01 02 e807 f403 a08d06 8301 0161 023130 043d312b31";
static const char stored[] =
	"02 22 03 ff01 02 e807 f403 a08d06 d08603 02 8311 0161 023130 043d312b31 0174";

static void test_stored_form(void **state)
{
	struct cdr cdr;
	struct buf out = { 0 };
	struct reader r = reader_of(hex(stored));
	assert_int_equal(cdr_decode(&cdr, &r, NULL), 0);
	assert_int_equal(r.left, 0);
	cdr_encode(&out, &cdr);
	assert_bytes_equal(buf_bytes(&out), hex(stored));

	out.len = 0;
	assert_int_equal(civil_set_zone("UTC"), 0);
	cdr_write_csv(&out, &cdr);
	assert_string_equal(
		buf_string(&out),
		"1000-255,255,a,push,smpp,10,,2,,failed,,1970-01-01T00:00:01.000Z,"
		"1970-01-01T00:00:01.500Z,0.100000,,,\"'=1+1\",,,,t,,0.050000,part,prepaid\r\n");
	buf_free(&out);

	r = reader_of(hex(version_1));
	assert_int_equal(cdr_decode(&cdr, &r, NULL), 0);
	assert_int_equal(cdr.amount, 100000);
	assert_bytes_equal(cdr.service_id, TEXT("=1+1"));
}

static void test_damaged_and_newer_records_are_refused(void **state)
{
	struct cdr cdr;
	struct bytes whole = hex(stored);
	for (size_t len = 0; len < whole.len; len++) {
		struct reader r = reader_of(bytes_of(whole.ptr, len));
		assert_int_equal(cdr_decode(&cdr, &r, NULL), -EBADMSG);
	}
	struct reader r = reader_of(hex("03 00"));
	assert_int_equal(cdr_decode(&cdr, &r, NULL), -EPROTONOSUPPORT);
}

static void test_any_bytes_make_valid_json(void **state)
{
	struct cdr cdr = { .id = UINT64_MAX,
			   .parts = 2,
			   .service_id = TEXT("\"\\\n\xff\xe4\xbd\xa0") };
	struct buf out = { 0 };
	cdr_write_json(&out, &cdr);
	json_t *json = json_loads(buf_string(&out), 0, NULL);
	assert_int_equal(json_object_size(json), 25);
	assert_string_equal(json_string_value(json_object_get(json, "id")), "18446744073709551615");
	assert_int_equal(json_integer_value(json_object_get(json, "parts")), 2);
	assert_string_equal(json_string_value(json_object_get(json, "service_id")),
			    "\"\\\n\xef\xbf\xbd\xe4\xbd\xa0");
	json_decref(json);
	buf_free(&out);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_money_is_exact),
		cmocka_unit_test(test_what_a_tariff_charges),
		cmocka_unit_test(test_stored_form),
		cmocka_unit_test(test_damaged_and_newer_records_are_refused),
		cmocka_unit_test(test_any_bytes_make_valid_json),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
