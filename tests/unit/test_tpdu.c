/* TPDUs in PDU mode. */
#include "tests/unit/unit.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "protocols/explain.h"
#include "protocols/sms/tpdu.h"

#define DAY_MS 86400000
#define TIME "62301021000023"
/* From the name "Bank": part 1 of 2, "hi" after one fill bit. */
#define DELIVER_HEX "0891683108100005F0 44 07D0C2B07B0D 0000" TIME "09 050003070201 D069"
#define REPORT_HEX "00 06 2A 0B813108108300F0" TIME TIME "46"

static int encode(struct tpdu *submit, struct bytes *out)
{
	static uint8_t storage[TPDU_MAX];
	struct writer w = writer_of(storage, sizeof(storage));
	int len = tpdu_encode_submit(&w, submit);
	*out = writer_bytes(&w);
	return len;
}

static void test_writes_a_submit(void **state)
{
	struct bytes out;
	struct tpdu submit = { .address = "8613800138000",
			       .international = true,
			       .wants_report = true,
			       .validity_ms = DAY_MS - 5,
			       .content = { .coding = SMS_GSM, .data = bytes_of_string("hi") } };
	assert_int_equal(encode(&submit, &out), 17);
	assert_bytes_equal(out, hex("0031000D91683108108300F00000A702E834"));
}

static void test_refuses_what_one_sms_cannot_hold(void **state)
{
	static const uint8_t text[161];
	struct bytes out;
	struct tpdu submit = { .centre = "12345678901234567890",
			       .address = "12345678901234567890",
			       .content = { .coding = SMS_GSM, .data = bytes_of(text, 160) } };
	assert_int_equal(encode(&submit, &out), 158);
	submit.content.data.len = 161;
	assert_int_equal(encode(&submit, &out), -EMSGSIZE);
	submit.content = (struct sms_content){ .coding = SMS_BINARY, .data = bytes_of(text, 141) };
	assert_int_equal(encode(&submit, &out), -EMSGSIZE);
	submit.address[0] = 'x';
	assert_int_equal(encode(&submit, &out), -EINVAL);
}

static void test_validity_is_rounded_up_in_each_range(void **state)
{
	static const struct {
		int64_t minutes;
		uint8_t octet;
	} steps[] = { { 0, 0 },	     { 6, 1 },	     { 720, 143 },    { 721, 144 },
		      { 2880, 168 }, { 43201, 197 }, { 9999999, 255 } };
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		struct bytes out;
		struct tpdu submit = { .address = "1",
				       .validity_ms = steps[i].minutes * 60000,
				       .content.coding = SMS_GSM };
		encode(&submit, &out);
		assert_int_equal(out.ptr[out.len - 2], steps[i].octet);
	}
}

static void test_reads_a_name_and_packed_text_after_a_header(void **state)
{
	struct tpdu tpdu;
	assert_int_equal(tpdu_decode(&tpdu, hex(DELIVER_HEX), NULL), 0);
	assert_string_equal(tpdu.centre, "8613800100500");
	assert_string_equal(tpdu.address, "Bank");
	assert_bytes_equal(tpdu.content.udh, hex("0003070201"));
	assert_bytes_equal(tpdu.content.data, bytes_of_string("hi"));
}

static void test_reads_a_status_report(void **state)
{
	struct tpdu tpdu;
	assert_int_equal(tpdu_decode(&tpdu, hex(REPORT_HEX), NULL), 0);
	assert_int_equal(tpdu.type, TPDU_STATUS_REPORT);
	assert_int_equal(tpdu.reference, 42);
	assert_string_equal(tpdu.address, "13800138000");
	assert_int_equal(tpdu_fate_of(tpdu.status), TPDU_EXPIRED);
	assert_int_equal(tpdu_fate_of(0x00), TPDU_RECEIVED);
	assert_int_equal(tpdu_fate_of(0x3F), TPDU_TRYING);
	assert_int_equal(tpdu_fate_of(0x60), TPDU_FAILED);
}

static bool is_read(struct bytes data)
{
	uint8_t *copy = xmalloc(data.len ? data.len : 1);
	memcpy(copy, data.ptr, data.len);
	struct buf out = { 0 };
	struct explain x = { .out = &out };
	struct tpdu tpdu;
	tpdu_explain(&x, bytes_of(copy, data.len));
	int err = tpdu_decode(&tpdu, bytes_of(copy, data.len), NULL);
	buf_free(&out);
	free(copy);
	return !err;
}

static void test_truncations_are_refused_and_mutations_survived(void **state)
{
	static const char *const samples[] = { DELIVER_HEX, REPORT_HEX };
	unsigned seed = 27, read = 0;
	for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
		struct bytes whole = hex(samples[i]);
		for (size_t len = 0; len < whole.len; len++)
			assert_false(is_read(bytes_of(whole.ptr, len)));
		for (int round = 0; round < 5000; round++) {
			uint8_t copy[TPDU_MAX] = { 0 };
			memcpy(copy, whole.ptr, whole.len);
			for (int n = 0; n < 2; n++)
				copy[(size_t)rand_r(&seed) % MAX(whole.len, 1)] =
					(uint8_t)rand_r(&seed);
			read += is_read(bytes_of(copy, sizeof(copy)));
		}
	}
	assert_in_range(read, 1000, 9900);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_writes_a_submit),
		cmocka_unit_test(test_refuses_what_one_sms_cannot_hold),
		cmocka_unit_test(test_validity_is_rounded_up_in_each_range),
		cmocka_unit_test(test_reads_a_name_and_packed_text_after_a_header),
		cmocka_unit_test(test_reads_a_status_report),
		cmocka_unit_test(test_truncations_are_refused_and_mutations_survived),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
