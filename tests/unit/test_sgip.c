/* The SGIP codec. SP node 3010012345 and gateway 101001, on 1 March at 08:09:10. */
#include <errno.h>

#include "protocols/sgip/explain.h"
#include "protocols/sgip/sgip.h"
#include "tests/unit/damage.h"

static const char BIND[] =
	"0000003d 00000001 b36924b9 11f2214e 00000000 01737031 00000000 00000000 00000000 "
	"00736563 72657400 00000000 00000000 00000000 00000000 00";
static const char SUBMIT[] =
	"000000a8 00000003 b36924b9 11f2214e 00000001 31303635 35303031 00000000 00000000 "
	"00000000 00303030 30303030 30303030 30303030 30303030 30300138 36313330 30303030 "
	"30303031 00000000 00000000 31323334 35544553 54000000 00000001 30000000 00003000 "
	"00000000 00020000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 "
	"00000001 00000800 00000004 4f60597d 00000000 00000000";
static const char SUBMIT_RESP[] =
	"0000001d 80000003 b36924b9 11f2214e 00000001 00000000 00000000 00";
static const char REPORT[] =
	"00000040 00000005 00018a89 11f22150 00000007 b36924b9 11f2214e 00000001 00383631 "
	"33303030 30303030 30310000 00000000 00000000 00000000 00000000";

#define assert_text(actual, expected) assert_bytes_equal(actual, bytes_of_string(expected))

static struct sgip_pdu decoded(const char *vector)
{
	struct sgip_pdu pdu;
	assert_int_equal(sgip_decode(&pdu, hex(vector), NULL), 0);
	return pdu;
}

/* Valid until the next call. */
static struct bytes encoded(const struct sgip_pdu *pdu)
{
	static uint8_t storage[SGIP_MAX_PDU_SIZE];
	struct writer w = writer_of(storage, sizeof(storage));
	sgip_encode(&w, pdu);
	assert_false(w.failed);
	return writer_bytes(&w);
}

static void assert_explained(const char *vector, const char *expected)
{
	struct buf out = { 0 };
	struct explain x = { .out = &out };
	sgip_explain(&x, hex(vector));
	if (x.failed || !strstr(buf_string(&out), expected))
		fail_msg("no clean \"%s\" in:\n%s", expected, buf_string(&out));
	buf_free(&out);
}

static bool accepts(struct bytes frame)
{
	struct buf out = { 0 };
	sgip_explain(&(struct explain){ .out = &out }, frame);
	buf_free(&out);
	struct sgip_pdu pdu;
	return !sgip_decode(&pdu, frame, NULL);
}

static void test_bind_fields(void **state)
{
	struct sgip_pdu pdu = decoded(BIND);
	assert_int_equal(pdu.sequence.node, 3010012345);
	assert_int_equal(pdu.sequence.time, 301080910);
	assert_int_equal(pdu.bind.login_type, SGIP_LOGIN_SP);
	assert_text(pdu.bind.login_name, "sp1");
	assert_text(pdu.bind.login_password, "secret");
}

static void test_submit_fields(void **state)
{
	struct sgip_submit submit = decoded(SUBMIT).submit;
	assert_text(submit.sp_number, "10655001");
	assert_text(submit.charge_number, "000000000000000000000");
	assert_text(layout_list_get(&submit.user_number, 0), "8613000000001");
	assert_text(submit.corp_id, "12345");
	assert_text(submit.service_type, "TEST");
	assert_int_equal(submit.report_flag, SGIP_REPORT_ALWAYS);
	assert_int_equal(submit.message_coding, 8);
	assert_bytes_equal(submit.message_content, hex("4f60597d"));
}

static void test_report_quotes_the_submit(void **state)
{
	struct sgip_pdu pdu = {
		.command_id = SGIP_REPORT,
		.sequence = { 101001, 301080912, 7 },
		.report.submit = decoded(SUBMIT).sequence,
		.report.user_number = bytes_of_string("8613000000001"),
	};
	assert_bytes_equal(encoded(&pdu), hex(REPORT));
}

static void test_vectors_encode_to_the_same_bytes(void **state)
{
	const char *vectors[] = { BIND, SUBMIT, SUBMIT_RESP, REPORT };
	for (size_t i = 0; i < ARRAY_SIZE(vectors); i++) {
		struct sgip_pdu pdu = decoded(vectors[i]);
		assert_bytes_equal(encoded(&pdu), hex(vectors[i]));
	}
}

static void test_lengths_are_those_of_the_standard(void **state)
{
	static const uint32_t lengths[][2] = {
		{ SGIP_UNBIND | SGIP_RESP, 20 },
		{ SGIP_SUBMIT, 143 },
		{ SGIP_DELIVER, 77 },
		{ SGIP_USERRPT, 71 },
		{ SGIP_TRACE, 61 },
		{ SGIP_TRACE | SGIP_RESP, 21 + 47 },
	};
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		struct sgip_pdu pdu = { .submit = { { 0 } }, .command_id = lengths[i][0] };
		assert_int_equal(encoded(&pdu).len, lengths[i][1]);
	}
}

static void test_huge_message_length_is_refused(void **state)
{
	struct bytes submit = hex(SUBMIT);
	uint8_t *copy = damage_copy(submit, submit.len);
	memset(copy + submit.len - 16, 0xff, 4);
	struct sgip_pdu pdu;
	assert_int_equal(sgip_decode(&pdu, bytes_of(copy, submit.len), NULL), -EMSGSIZE);
	free(copy);
}

static void test_damaged_pdus(void **state)
{
	enum {
		RESERVE = 8
	};
	damage_truncate(hex(SUBMIT), hex(SUBMIT).len, accepts);
	damage_truncate(hex(BIND), hex(BIND).len - RESERVE, accepts);
	damage_truncate(hex(REPORT), hex(REPORT).len - RESERVE, accepts);
	damage_mutate(hex(SUBMIT), accepts);
	damage_mutate(hex(REPORT), accepts);
}

static void test_explanations(void **state)
{
	assert_explained(BIND, "Login Password: (6 bytes, not shown)");
	assert_explained(SUBMIT, "你好");
	assert_explained(REPORT, "State: 0 (delivered)");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_bind_fields),
		cmocka_unit_test(test_submit_fields),
		cmocka_unit_test(test_report_quotes_the_submit),
		cmocka_unit_test(test_vectors_encode_to_the_same_bytes),
		cmocka_unit_test(test_lengths_are_those_of_the_standard),
		cmocka_unit_test(test_huge_message_length_is_refused),
		cmocka_unit_test(test_damaged_pdus),
		cmocka_unit_test(test_explanations),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
