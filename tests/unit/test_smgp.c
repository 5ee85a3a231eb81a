/* The SMGP codec. Account 10690001 with the secret "secret", on 1 March at 08:09:10. */
#include <errno.h>

#include "protocols/smgp/explain.h"
#include "protocols/smgp/smgp.h"
#include "tests/unit/damage.h"

static const char LOGIN[] =
	"0000002a 00000001 00000001 31303639 30303031 8338ef88 d64d73ea 3ec21a4f 5b1c6791 "
	"0211f221 4e30";
static const char LOGIN_RESP[] =
	"00000021 80000001 00000001 00000000 00a7cb59 042c2613 2412e235 b81aea97 30";
static const char SUBMIT[] =
	"0000009c 00000002 00000002 06010154 45535400 00000000 00303030 30303030 30303030 "
	"3030300f 00000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 "
	"00003130 36393030 30310000 00000000 00000000 00000000 00000000 00000000 00000000 "
	"00000000 00000000 01313839 30303030 30303031 00000000 00000000 000004c4 e3bac300 "
	"00000000 00000000 02000100";
static const char SUBMIT_RESP[] = "0000001a 80000002 00000002 01006103 01080900 00010000 0000";
static const char REPORT_TEXT[] =
	"69643a01 00610301 08090000 01207375 623a3030 3120646c 7672643a 30303120 7375626d "
	"69742064 6174653a 32353033 30313038 30392064 6f6e6520 64617465 3a323530 33303130 "
	"38303920 73746174 3a44454c 49565244 20657272 3a303030 20746578 743a3030 34c4e3ba "
	"c3000000 00000000 00000000 0000";

#define assert_text(actual, expected) assert_bytes_equal(actual, bytes_of_string(expected))

static struct smgp_pdu decoded(const char *vector)
{
	struct smgp_pdu pdu;
	assert_int_equal(smgp_decode(&pdu, SMGP_V3, hex(vector), NULL), 0);
	return pdu;
}

/* Valid until the next call. */
static struct bytes encoded(const struct smgp_pdu *pdu)
{
	static uint8_t storage[SMGP_MAX_PDU_SIZE];
	struct writer w = writer_of(storage, sizeof(storage));
	smgp_encode(&w, SMGP_V3, pdu);
	assert_false(w.failed);
	return writer_bytes(&w);
}

static void assert_explained(const char *vector, const char *expected)
{
	struct buf out = { 0 };
	struct explain x = { .out = &out };
	smgp_explain(&x, hex(vector));
	if (x.failed || !strstr(buf_string(&out), expected))
		fail_msg("no clean \"%s\" in:\n%s", expected, buf_string(&out));
	buf_free(&out);
}

static bool accepts(struct bytes frame)
{
	struct buf out = { 0 };
	smgp_explain(&(struct explain){ .out = &out }, frame);
	buf_free(&out);
	struct smgp_pdu pdu;
	return !smgp_decode(&pdu, SMGP_V3, frame, NULL);
}

static void test_digests_match_the_vectors(void **state)
{
	struct smgp_login login = decoded(LOGIN).login;
	assert_int_equal(login.login_mode, SMGP_MODE_BOTH);
	assert_true(login_verify(login.authenticator, &smgp_login_form, login.client_id, "secret",
				 login.timestamp));
	uint8_t digest[LOGIN_DIGEST_SIZE];
	login_answer_digest(digest, SMGP_OK, 4, login.authenticator, "secret");
	assert_bytes_equal(bytes_of(digest, 16), decoded(LOGIN_RESP).login_resp.authenticator);
}

static void test_submit_fields(void **state)
{
	struct smgp_submit submit = decoded(SUBMIT).submit;
	assert_int_equal(submit.msg_type, SMGP_MSG_TYPE_MT);
	assert_text(submit.service_id, "TEST");
	assert_int_equal(submit.msg_format, 15);
	assert_text(submit.src_term_id, "10690001");
	assert_text(layout_list_get(&submit.dest_term_id, 0), "18900000001");
	assert_bytes_equal(submit.msg_content, hex("c4e3bac3"));
	assert_bytes_equal(submit.tlvs, hex("0002000100"));
}

static void test_vectors_encode_to_the_same_bytes(void **state)
{
	const char *vectors[] = { LOGIN, LOGIN_RESP, SUBMIT, SUBMIT_RESP };
	for (size_t i = 0; i < ARRAY_SIZE(vectors); i++) {
		struct smgp_pdu pdu = decoded(vectors[i]);
		assert_bytes_equal(encoded(&pdu), hex(vectors[i]));
	}
}

static void test_lengths_are_those_of_the_standard(void **state)
{
	static const uint32_t lengths[][2] = {
		{ SMGP_SUBMIT, 126 },
		{ SMGP_DELIVER, 89 },
		{ SMGP_DELIVER | SMGP_RESP, 26 },
		{ SMGP_QUERY, 31 },
		{ SMGP_QUERY | SMGP_RESP, 71 },
		{ SMGP_ACTIVE_TEST | SMGP_RESP, 12 },
	};
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		struct smgp_pdu pdu = { .submit = { 0 }, .request_id = lengths[i][0] };
		assert_int_equal(encoded(&pdu).len, lengths[i][1]);
	}
}

static void test_version_1_3_has_no_fixed_fee(void **state)
{
	uint8_t storage[200];
	struct writer w = writer_of(storage, sizeof(storage));
	struct smgp_pdu pdu = decoded(SUBMIT);
	smgp_encode(&w, SMGP_V1_3, &pdu);
	assert_int_equal(w.len, hex(SUBMIT).len - 6);
}

static void test_report_text(void **state)
{
	struct smgp_report report;
	assert_int_equal(smgp_report_decode(&report, hex(REPORT_TEXT), NULL), 0);
	assert_bytes_equal(report.id, decoded(SUBMIT_RESP).resp.msg_id);
	assert_text(report.stat, "DELIVRD");
	assert_text(report.err, "000");

	uint8_t storage[SMGP_REPORT_SIZE];
	struct writer w = writer_of(storage, sizeof(storage));
	smgp_report_encode(&w, &report);
	assert_bytes_equal(writer_bytes(&w), hex(REPORT_TEXT));
	assert_int_equal(smgp_report_decode(&report, bytes_of(storage, 121), NULL), -EBADMSG);
}

static void test_msg_id_is_bcd(void **state)
{
	uint8_t id[SMGP_MSG_ID_SIZE];
	smgp_msg_id_encode(id, 10061, 1161700, 12345);
	assert_bytes_equal(bytes_of(id, sizeof(id)), hex("010061 01161700 012345"));
}

static void test_tlvs_in_any_order_with_unknown_tags(void **state)
{
	struct smgp_options options;
	struct bytes tlvs = hex("0009 0001 00  7777 0000  0002 0001 01  0001 0001 40");
	assert_int_equal(smgp_options_decode(&options, tlvs, NULL), 0);
	assert_int_equal(options.tp_udhi, 1);
	assert_int_equal(options.tp_pid, 0x40);
	assert_int_equal(smgp_options_decode(&options, hex("0003 0014 00"), NULL), -EBADMSG);
	assert_int_equal(smgp_options_decode(&options, hex("0002 0000"), NULL), -EBADMSG);
	assert_int_equal(smgp_options_decode(&options, hex("00"), NULL), -EBADMSG);
}

static void test_damaged_pdus(void **state)
{
	enum {
		TLVS = 5
	};
	damage_truncate(hex(LOGIN), hex(LOGIN).len, accepts);
	damage_truncate(hex(SUBMIT), hex(SUBMIT).len - TLVS, accepts);
	damage_mutate(hex(LOGIN), accepts);
	damage_mutate(hex(SUBMIT), accepts);
}

static void test_explanations(void **state)
{
	assert_explained(LOGIN, "LoginMode: 2 (send and receive)");
	assert_explained(SUBMIT, "TP_udhi: 0");
	assert_explained(SUBMIT, "你好");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_digests_match_the_vectors),
		cmocka_unit_test(test_submit_fields),
		cmocka_unit_test(test_vectors_encode_to_the_same_bytes),
		cmocka_unit_test(test_lengths_are_those_of_the_standard),
		cmocka_unit_test(test_version_1_3_has_no_fixed_fee),
		cmocka_unit_test(test_report_text),
		cmocka_unit_test(test_msg_id_is_bcd),
		cmocka_unit_test(test_tlvs_in_any_order_with_unknown_tags),
		cmocka_unit_test(test_damaged_pdus),
		cmocka_unit_test(test_explanations),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
