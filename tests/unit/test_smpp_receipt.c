/* Receipts in the forms that SMSCs send, their ids, and SMPP's times. */
#include "tests/unit/unit.h"

#include <errno.h>

#include "base/decimal.h"
#include "protocols/smpp/receipt.h"
#include "protocols/smpp/time.h"

#define NOON_MS 1772366400000 /* 2026-03-01T12:00:00Z */
#define HOUR_MS 3600000L

static struct smpp_receipt receipt_of(const char *text, const char *tlvs)
{
	struct smpp_pdu pdu = { .esm_class = 4,
				.short_message = bytes_of_string(text),
				.tlvs = hex(tlvs) };
	struct smpp_receipt receipt;
	assert_int_equal(smpp_receipt_decode(&receipt, &pdu), 0);
	return receipt;
}

static void test_every_form_of_the_text(void **state)
{
	static const struct {
		const char *text;
		enum smpp_state state;
		unsigned error;
	} forms[] = {
		{ "id:12 sub:001 dlvrd:001 submit date:2603011200 done date:2603011201 "
		  "stat:DELIVRD err:000 text:hi",
		  SMPP_DELIVERED, 0 },
		{ "id:12 submit date:260301120000 done date:20260301120100 stat:UNDELIV err:1",
		  SMPP_UNDELIVERABLE, 1 },
		{ "Stat:expired ERR:0034 ID:12 Text:", SMPP_EXPIRED, 34 },
		{ "id:12 stat:REJECTD err:0B text:id:99 stat:DELIVRD \xff", SMPP_REJECTED, 11 },
		{ "id: 12\r\nstat: DELETED\r\nerr:", SMPP_DELETED, 0 },
		{ "id:12 err: stat:UNKNOWN", SMPP_UNKNOWN, 0 },
		{ "id:12 stat:DELIVERED err:XYZ", SMPP_DELIVERED, 0 },
		{ "id:12 stat:UNDELIV err:65570", SMPP_UNDELIVERABLE, 0 },
		{ "id:12", SMPP_STATE_NONE, 0 },
	};
	for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
		struct smpp_receipt receipt = receipt_of(forms[i].text, "");
		assert_bytes_equal(receipt.id, bytes_of_string("12"));
		assert_int_equal(receipt.state, forms[i].state);
		assert_int_equal(receipt.error, forms[i].error);
		assert_false(receipt.intermediate);
	}
}

static void test_tlvs_win_and_each_may_come_alone(void **state)
{
	struct smpp_receipt all = receipt_of("id:1 stat:DELIVRD err:000",
					     "001e 0003 616200 0427 0001 05 0423 0003 030122");
	assert_bytes_equal(all.id, bytes_of_string("ab"));
	assert_int_equal(all.state, SMPP_UNDELIVERABLE);
	assert_int_equal(all.error, 0x122);
	assert_bytes_equal(receipt_of("", "001e 0002 6162").id, bytes_of_string("ab"));
	assert_int_equal(receipt_of("id:1", "0427 0004 00000002").state, SMPP_DELIVERED);
	assert_int_equal(receipt_of("", "0424 0011 69643a3120737461743a45585049524544").state,
			 SMPP_EXPIRED);
}

static void test_intermediate_states(void **state)
{
	static const char *const texts[] = { "id:1 stat:ENROUTE", "id:1 stat:ACKED",
					     "id:1 stat:BUFFRED", "id:1 stat:BUFFERD",
					     "id:1 stat:ACCEPTD" };
	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		assert_true(receipt_of(texts[i], "").intermediate);
	struct smpp_receipt receipt;
	struct smpp_pdu notice = { .esm_class = 0x20,
				   .short_message = bytes_of_string("id:1 stat:UNDELIV") };
	assert_int_equal(smpp_receipt_decode(&receipt, &notice), 0);
	assert_true(receipt.intermediate);
}

static void test_an_smscs_own_code_is_a_failure_that_keeps_its_word(void **state)
{
	struct smpp_receipt receipt = receipt_of("id:1 stat:MK:0005 err:005", "");
	assert_int_equal(receipt.state, SMPP_UNDELIVERABLE);
	assert_bytes_equal(receipt.stat, bytes_of_string("MK:0005"));
	assert_int_equal(receipt_of("id:1 stat:OK", "0427 0001 02").stat.len, 0);
}

static void test_a_receipt_without_an_id_is_refused(void **state)
{
	struct smpp_receipt receipt;
	struct smpp_pdu pdu = { .short_message = bytes_of_string("id: stat:DELIVRD text:id:1") };
	assert_int_equal(smpp_receipt_decode(&receipt, &pdu), -EBADMSG);
}

static void test_writes_the_customary_text_and_the_tlvs(void **state)
{
	struct buf scratch = { 0 };
	struct smpp_pdu pdu = { 0 };
	struct smpp_receipt receipt = {
		.id = bytes_of_string("12"),
		.state = SMPP_UNDELIVERABLE,
		.error = 34,
		.submitted_ms = NOON_MS,
		.done_ms = NOON_MS + 60000,
		.offset = 8 * 3600,
	};
	smpp_receipt_encode(&pdu, &scratch, &receipt, SMPP_RECEIPT_TEXT | SMPP_RECEIPT_TLVS,
			    hex("1400 0001 07"));
	assert_bytes_equal(pdu.short_message,
			   bytes_of_string("id:12 sub:001 dlvrd:000 submit date:2603012000 done "
					   "date:2603012001 stat:UNDELIV err:034 text:"));
	assert_bytes_equal(pdu.tlvs,
			   hex("001e 0003 313200 0427 0001 05 0423 0003 030022 1400 0001 07"));
	buf_free(&scratch);
}

static bool meet(const char *response, const char *text, const char *tlvs, enum smpp_id_form form)
{
	struct smpp_id_key a, b;
	struct smpp_receipt receipt = receipt_of(text, tlvs);
	smpp_response_key(&a, bytes_of_string(response), form);
	smpp_receipt_key(&b, &receipt, form);
	assert_int_equal(a.len, strlen(a.text));
	return !strcmp(a.text, b.text);
}

static void test_ids_meet_in_every_spelling(void **state)
{
	assert_true(meet("39F99DD5", "id:0039f99dd5", "", SMPP_ID_SAME));
	assert_true(meet("0", "id:000", "", SMPP_ID_SAME));
	assert_true(meet("39f99dd5", "id:0972660181", "", SMPP_ID_HEX_TO_DECIMAL));
	assert_true(meet("10", "id:16", "001e 0003 313000", SMPP_ID_HEX_TO_DECIMAL));
	assert_true(meet("1f", "", "001e 0003 314600", SMPP_ID_HEX_TO_DECIMAL));
	assert_true(meet("972660181", "id:39F99DD5", "", SMPP_ID_DECIMAL_TO_HEX));
	assert_true(
		meet("10000000000000000", "id:18446744073709551616", "", SMPP_ID_HEX_TO_DECIMAL));
	assert_true(meet("6F9619FF-8B86-D011-B42D-00C04FC964FF",
			 "id:6f9619ff-8b86-d011-b42d-00c04fc964ff", "", SMPP_ID_HEX_TO_DECIMAL));
	assert_false(meet("10", "id:16", "", SMPP_ID_SAME));
	assert_false(meet("10", "id:10", "", SMPP_ID_HEX_TO_DECIMAL));
}

#define SEVENTY "1234567890123456789012345678901234567890123456789012345678901234567890"

static void test_overlong_ids_stay_apart(void **state)
{
	assert_true(meet(SEVENTY "a", "id:" SEVENTY "a", "", SMPP_ID_SAME));
	assert_false(meet(SEVENTY "a", "id:" SEVENTY "b", "", SMPP_ID_SAME));
}

static void test_our_own_ids_use_all_64_bits(void **state)
{
	char storage[DECIMAL_SIZE];
	uint64_t id;
	assert_string_equal(decimal_format(storage, 0), "0");
	assert_string_equal(decimal_format(storage, UINT64_MAX), "18446744073709551615");
	assert_true(decimal_parse(&id, bytes_of_string("18446744073709551615")));
	assert_int_equal(id, UINT64_MAX);
	static const char *const wrong[] = { "18446744073709551616", "", "-1", " 1", "1a" };
	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
		assert_false(decimal_parse(&id, bytes_of_string(wrong[i])));
}

static int64_t time_of(const char *text)
{
	int64_t ms;
	assert_int_equal(smpp_time_decode(&ms, text, NOON_MS), 0);
	return ms;
}

static void test_reads_absolute_and_relative_times(void **state)
{
	assert_int_equal(time_of(""), 0);
	assert_int_equal(time_of("000000000000000R"), 0);
	assert_int_equal(time_of("260301120000032+"), NOON_MS - 8 * HOUR_MS);
	assert_int_equal(time_of("260301120000504-"), NOON_MS + HOUR_MS + 500);
	assert_int_equal(time_of("000001020000000R"), NOON_MS + 26 * HOUR_MS);
	assert_int_equal(time_of("000000480000000R"), NOON_MS + 48 * HOUR_MS);
	assert_int_equal(time_of("011100000000000R"), time_of("280201120000000+"));
	assert_int_equal(time_of("280301000000000+") - time_of("280229000000000+"), 24 * HOUR_MS);
}

static void test_refuses_times_that_do_not_exist(void **state)
{
	static const char *const wrong[] = { "260229120000000+", "261301120000000+",
					     "260301240000000+", "260301120000099+",
					     "260301120000000Z", "2603011200",
					     "26030112000 000+", "260301120000000+0" };
	int64_t ms;
	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
		assert_int_equal(smpp_time_decode(&ms, wrong[i], NOON_MS), -EINVAL);
}

static void test_writes_times(void **state)
{
	char text[SMPP_TIME_SIZE];
	smpp_time_encode(text, NOON_MS);
	assert_string_equal(text, "260301120000000+");
	smpp_time_encode_relative(text, 48 * HOUR_MS - 3);
	assert_string_equal(text, "000002000000000R");
	smpp_time_encode_relative(text, -5000);
	assert_string_equal(text, "000000000001000R");
	smpp_time_encode_relative(text, 9000 * HOUR_MS);
	assert_string_equal(text, "000099235959000R");
}

#define TEST(name) cmocka_unit_test(name)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_every_form_of_the_text),
		TEST(test_tlvs_win_and_each_may_come_alone),
		TEST(test_intermediate_states),
		TEST(test_an_smscs_own_code_is_a_failure_that_keeps_its_word),
		TEST(test_a_receipt_without_an_id_is_refused),
		TEST(test_writes_the_customary_text_and_the_tlvs),
		TEST(test_ids_meet_in_every_spelling),
		TEST(test_overlong_ids_stay_apart),
		TEST(test_our_own_ids_use_all_64_bits),
		TEST(test_reads_absolute_and_relative_times),
		TEST(test_refuses_times_that_do_not_exist),
		TEST(test_writes_times),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
