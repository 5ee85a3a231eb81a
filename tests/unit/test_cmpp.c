/* The CMPP codec and digests. SP 901234 with the secret "secret", on 1 March at 08:09:10. */
#include <errno.h>

#include "protocols/cmpp/cmpp.h"
#include "protocols/cmpp/explain.h"
#include "tests/unit/damage.h"

static const char CONNECT[] =
	"00000027 00000001 00000001 39303132 3334ba31 f15c0678 1dfe127e 9757d538 ba153011 "
	"f2214e";
static const char CONNECT_RESP_3[] =
	"00000021 80000001 00000001 00000000 562e5bbf b43f6129 11aae24b df29f935 30";
static const char CONNECT_RESP_2[] =
	"0000001e 80000001 00000001 00ab8eb7 d8489d3b e6416ae7 1f989558 be20";
static const char SUBMIT[] =
	"000000c7 00000004 00000002 00000000 00000000 01010100 54455354 00000000 00000200 "
	"00000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 00000839 "
	"30313233 34303130 30303030 30000000 00000000 00000000 00000000 00000000 00000000 "
	"00000000 00000000 00000031 30363930 30303100 00000000 00000000 00000000 01313338 "
	"30303133 38303030 00000000 00000000 00000000 00000000 00000000 0000044f 60597d00 "
	"00000000 00000000 00000000 00000000 000000";
static const char SUBMIT_RESP[] = "00000018 80000004 00000002 30a09281 34fd0001 00000000";
static const char REPORT[] =
	"000000b4 00000005 00000001 30a09281 34fd0002 31303639 30303031 00000000 00000000 "
	"00000000 00544553 54000000 00000000 00003133 38303031 33383030 30000000 00000000 "
	"00000000 00000000 00000000 00000001 4730a092 8134fd00 0144454c 49565244 32353033 "
	"30313038 30393235 30333031 30383039 31333830 30313338 30303000 00000000 00000000 "
	"00000000 00000000 00000000 00000001 00000000 00000000 00000000 00000000 00000000";
static const char FWD[] =
	"00000121 00000009 00000003 30303130 30313030 32303032 020030a0 928134fd 00010101 "
	"01005445 53540000 00000000 02000000 00000000 00000000 00000000 00000000 00000000 "
	"00000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 00083930 "
	"31323334 30313000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 "
	"00000000 00000000 00003130 36393030 30310000 00000000 00000000 00000000 00000000 "
	"00000000 00000000 00000000 00000000 00000000 00000000 00000000 00013133 38303031 "
	"33383030 30000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 "
	"00000000 00000000 00000000 044f6059 7d000000 00000000 00000000 00000000 00000000 "
	"00";

#define assert_text(actual, expected) assert_bytes_equal(actual, bytes_of_string(expected))

static struct cmpp_pdu decoded(const char *vector)
{
	struct cmpp_pdu pdu;
	assert_int_equal(cmpp_decode(&pdu, CMPP_V3, hex(vector), NULL), 0);
	return pdu;
}

/* Valid until the next call. */
static struct bytes encoded(const struct cmpp_pdu *pdu)
{
	static uint8_t storage[CMPP_MAX_PDU_SIZE];
	struct writer w = writer_of(storage, sizeof(storage));
	cmpp_encode(&w, CMPP_V3, pdu);
	assert_false(w.failed);
	return writer_bytes(&w);
}

static void assert_explained(const char *vector, const char *expected)
{
	struct buf out = { 0 };
	struct explain x = { .out = &out };
	cmpp_explain(&x, hex(vector));
	if (x.failed || !strstr(buf_string(&out), expected))
		fail_msg("no clean \"%s\" in:\n%s", expected, buf_string(&out));
	buf_free(&out);
}

static bool accepts(struct bytes frame)
{
	struct buf out = { 0 };
	cmpp_explain(&(struct explain){ .out = &out }, frame);
	buf_free(&out);
	struct cmpp_pdu pdu;
	return !cmpp_decode(&pdu, CMPP_V3, frame, NULL);
}

static void test_digests_match_the_vectors(void **state)
{
	struct cmpp_connect connect = decoded(CONNECT).connect;
	uint8_t digest[LOGIN_DIGEST_SIZE];
	login_digest(digest, &cmpp_login_form, bytes_of_string("901234"), true, "secret",
		     301080910);
	assert_bytes_equal(bytes_of(digest, sizeof(digest)), connect.authenticator);
	assert_int_equal(connect.timestamp, 301080910);

	login_answer_digest(digest, 0, cmpp_status_width(CMPP_V3), connect.authenticator, "secret");
	assert_bytes_equal(bytes_of(digest, 16),
			   decoded(CONNECT_RESP_3).connect_resp.authenticator);
	login_answer_digest(digest, 0, cmpp_status_width(CMPP_V2), connect.authenticator, "secret");
	assert_bytes_equal(bytes_of(digest, 16),
			   decoded(CONNECT_RESP_2).connect_resp.authenticator);
}

static bool verifies(bool padded, uint32_t hashed, uint32_t sent, const char *secret)
{
	uint8_t digest[LOGIN_DIGEST_SIZE];
	struct bytes name = bytes_of_string("sp1");
	login_digest(digest, &cmpp_login_form, name, padded, secret, hashed);
	return login_verify(bytes_of(digest, 16), &cmpp_login_form, name, "secret", sent);
}

static void test_login_allows_for_real_clients_and_no_more(void **state)
{
	assert_true(verifies(true, 301080910, 301080910, "secret"));
	assert_true(verifies(false, 301080910, 301080910, "secret"));
	assert_true(verifies(true, 1231235959, 101000000, "secret"));
	assert_true(verifies(true, 301081000, 301080959, "secret"));
	assert_true(verifies(true, 0, 0, "secret"));
	assert_false(verifies(true, 301080908, 301080910, "secret"));
	assert_false(verifies(true, 301080910, 301080910, "secreT"));
}

static void test_timestamp_age_crosses_the_new_year(void **state)
{
	struct civil now = { .year = 2027, .month = 1, .day = 1, .second = 5 };
	assert_int_equal(login_timestamp_distance(1231235955, &now), 10);
	assert_int_equal(login_timestamp_distance(101000105, &now), 60);
	assert_int_equal(login_timestamp_distance(1301000000, &now), -1);
}

static void test_submit_fields(void **state)
{
	struct cmpp_submit submit = decoded(SUBMIT).submit;
	assert_int_equal(submit.registered_delivery, 1);
	assert_text(submit.service_id, "TEST");
	assert_int_equal(submit.msg_fmt, 8);
	assert_text(submit.msg_src, "901234");
	assert_text(submit.fee_code, "000000");
	assert_text(submit.src_id, "10690001");
	assert_int_equal(submit.dest_terminal_id.count, 1);
	assert_text(layout_list_get(&submit.dest_terminal_id, 0), "13800138000");
	assert_bytes_equal(submit.msg_content, hex("4f60597d"));
}

static void test_fwd_sets_every_field_of_its_body(void **state)
{
	struct cmpp_pdu pdu;
	memset(&pdu, 1, sizeof(pdu));
	assert_int_equal(cmpp_decode(&pdu, CMPP_V3, hex(FWD), NULL), 0);
	assert_text(pdu.fwd.destination_id, "002002");
	assert_int_equal(pdu.fwd.nodes_count, 2);
	assert_text(layout_list_get(&pdu.fwd.body.dest_terminal_id, 0), "13800138000");
	assert_int_equal(pdu.fwd.body.dest_terminal_type, 0);
	assert_int_equal(pdu.fwd.body.fee_terminal_type, 0);

	assert_true(cmpp_is_forwarded_mt(hex(FWD)));
	assert_false(cmpp_is_forwarded_mt(hex(SUBMIT)));
	assert_false(cmpp_is_forwarded_mt(hex("0000000c 00000009 00000001")));
	pdu.fwd.msg_fwd_type = CMPP_FWD_MT_REPORT;
	assert_false(cmpp_is_forwarded_mt(encoded(&pdu)));
}

static void test_vectors_encode_to_the_same_bytes(void **state)
{
	const char *vectors[] = { CONNECT, CONNECT_RESP_3, SUBMIT, SUBMIT_RESP, REPORT, FWD };
	for (size_t i = 0; i < ARRAY_SIZE(vectors); i++) {
		struct cmpp_pdu pdu = decoded(vectors[i]);
		assert_bytes_equal(encoded(&pdu), hex(vectors[i]));
	}
}

static void test_lengths_are_those_of_the_standard(void **state)
{
	static const uint32_t lengths[][3] = {
		{ CMPP_CONNECT, 39, 39 },
		{ CMPP_CONNECT | CMPP_RESP, 30, 33 },
		{ CMPP_TERMINATE, 12, 12 },
		{ CMPP_SUBMIT, 138, 163 },
		{ CMPP_SUBMIT | CMPP_RESP, 21, 24 },
		{ CMPP_DELIVER, 85, 109 },
		{ CMPP_DELIVER | CMPP_RESP, 21, 24 },
		{ CMPP_QUERY, 39, 39 },
		{ CMPP_QUERY | CMPP_RESP, 63, 63 },
		{ CMPP_CANCEL, 20, 20 },
		{ CMPP_CANCEL | CMPP_RESP, 13, 16 },
		{ CMPP_ACTIVE_TEST | CMPP_RESP, 13, 13 },
		{ CMPP_FWD, 152, 264 },
		{ CMPP_FWD | CMPP_RESP, 23, 26 },
	};
	for (size_t i = 0; i < 2 * ARRAY_SIZE(lengths); i++) {
		uint8_t storage[CMPP_MAX_SINGLE_SIZE];
		struct writer w = writer_of(storage, sizeof(storage));
		struct cmpp_pdu pdu = { .fwd = { .nodes_count = 0 },
					.command_id = lengths[i / 2][0] };
		cmpp_encode(&w, i % 2 ? CMPP_V3 : 0x02, &pdu);
		assert_int_equal(w.len, lengths[i / 2][1 + i % 2]);
	}
}

static void test_report_is_read_by_its_length(void **state)
{
	struct cmpp_report report, again;
	assert_int_equal(cmpp_report_decode(&report, decoded(REPORT).deliver.msg_content, NULL), 0);
	assert_int_equal(report.msg_id, 0x30a0928134fd0001);
	assert_text(report.stat, "DELIVRD");
	assert_text(report.done_time, "2503010809");

	uint8_t storage[CMPP_MAX_REPORT_SIZE];
	struct writer w = writer_of(storage, sizeof(storage));
	cmpp_report_encode(&w, CMPP_V2, &report);
	assert_int_equal(w.len, 60);
	assert_int_equal(cmpp_report_decode(&again, writer_bytes(&w), NULL), 0);
	assert_text(again.dest_terminal_id, "13800138000");
	assert_int_equal(again.smsc_sequence, 1);
}

static void test_responses_of_the_other_width_are_read(void **state)
{
	assert_int_equal(decoded("00000015 80000005 00000001 0000000000000007 08").resp.result, 8);
	assert_int_equal(decoded("0000000c 80000008 00000009").sequence_id, 9);
}

static void test_padding_goes_from_both_ends(void **state)
{
	assert_text(layout_text(bytes_of("\0\0 1069 \0", 9)), "1069");
	assert_text(layout_text(bytes_of("1069\0junk\0", 10)), "1069");
	struct layout_list list = { .count = 1, .slots = (const uint8_t *)"138\0x\0", .width = 6 };
	assert_int_equal(layout_list_get(&list, 0).len, 5);
}

static void test_nothing_is_cut_to_fit(void **state)
{
	uint8_t storage[CMPP_MAX_PDU_SIZE];
	struct cmpp_pdu pdu = decoded(SUBMIT);
	pdu.submit.service_id = bytes_of_string("ELEVEN_LONG");
	struct writer w = writer_of(storage, sizeof(storage));
	cmpp_encode(&w, CMPP_V3, &pdu);
	assert_true(w.failed);

	pdu = (struct cmpp_pdu){ .command_id = CMPP_SUBMIT | CMPP_RESP, .resp.result = 256 };
	w = writer_of(storage, sizeof(storage));
	cmpp_encode(&w, CMPP_V2, &pdu);
	assert_true(w.failed);
}

static void test_faults_name_their_field(void **state)
{
	struct cmpp_pdu pdu;
	struct why why;
	uint8_t *cut = damage_copy(hex(SUBMIT), 130);
	assert_int_equal(cmpp_decode(&pdu, CMPP_V3, bytes_of(cut, 130), &why), -EBADMSG);
	assert_non_null(strstr(why.text, "Src_Id"));
	free(cut);
	cut = damage_copy(hex(SUBMIT), 198);
	assert_int_equal(cmpp_decode(&pdu, CMPP_V3, bytes_of(cut, 198), &why), -EMSGSIZE);
	assert_non_null(strstr(why.text, "Msg_Length"));
	free(cut);
	assert_int_equal(cmpp_decode(&pdu, CMPP_V3, hex("0000000c 00000003 00000001"), &why),
			 -ENOTSUP);
}

static void test_damaged_pdus(void **state)
{
	const char *vectors[] = { CONNECT, SUBMIT, REPORT, FWD };
	for (size_t i = 0; i < ARRAY_SIZE(vectors); i++) {
		struct bytes pdu = hex(vectors[i]);
		damage_truncate(pdu, pdu.len, accepts);
		damage_mutate(pdu, accepts);
	}
}

static void test_explanations(void **state)
{
	assert_explained(SUBMIT, "你好");
	assert_explained(FWD, "你好");
	assert_explained(SUBMIT_RESP, "03-01 08:09:10, gateway 079101, sequence 1");
	assert_explained(REPORT, "Stat: \"DELIVRD\"");
	assert_explained(CONNECT_RESP_2, "Version: 32 (2.0)");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_digests_match_the_vectors),
		cmocka_unit_test(test_login_allows_for_real_clients_and_no_more),
		cmocka_unit_test(test_timestamp_age_crosses_the_new_year),
		cmocka_unit_test(test_submit_fields),
		cmocka_unit_test(test_fwd_sets_every_field_of_its_body),
		cmocka_unit_test(test_vectors_encode_to_the_same_bytes),
		cmocka_unit_test(test_lengths_are_those_of_the_standard),
		cmocka_unit_test(test_report_is_read_by_its_length),
		cmocka_unit_test(test_responses_of_the_other_width_are_read),
		cmocka_unit_test(test_padding_goes_from_both_ends),
		cmocka_unit_test(test_nothing_is_cut_to_fit),
		cmocka_unit_test(test_faults_name_their_field),
		cmocka_unit_test(test_damaged_pdus),
		cmocka_unit_test(test_explanations),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
