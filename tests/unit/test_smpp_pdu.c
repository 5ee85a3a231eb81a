/* SMPP PDUs: against bytes from the standard, against the stock libsmpp34, and against damage. */
#include "tests/unit/unit.h"

#include <errno.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "protocols/smpp/content.h"
#include "protocols/smpp/explain.h"
#include "protocols/smpp/receipt.h"
#include "protocols/smpp/session.h"
#include "protocols/smpp/tlv.h"

#include <smpp34_structs.h>

#include <smpp34_params.h>

/* The worked example of SMPP 3.4, 3.2.2. */
#define BIND_HEX                                                                                   \
	"0000002f 00000002 00000000 00000001 534d5050335445535400 736563726574303800"              \
	"5355424d49543100 00 01 01 00"
/* From 1069 (0/1) to 8613800138000 (1/1), "hi", with a receipt, valid for a day. */
#define SUBMIT_HEX                                                                                 \
	"00000044 00000004 00000000 00000007 00 0001 3130363900 0101 3836313338303031333830303000" \
	"00 00 02 00 3030303030313030303030303030305200 01 00 00 00 02 6869"
#define MULTI_HEX                                                                                  \
	"00000031 00000021 00000000 00000001 00 0000 00 02 01 0101 31323300 02 7465616d00"         \
	"00 00 00 00 00 00 00 00 00 05 68656c6c6f"

static struct buf out;

static int clear(void **state)
{
	buf_free(&out);
	return 0;
}

static struct smpp_pdu decode(struct bytes data)
{
	struct smpp_pdu pdu;
	assert_int_equal(smpp_decode(&pdu, data), 0);
	return pdu;
}

static struct smpp_pdu a_submit(void)
{
	struct smpp_pdu pdu = {
		.command_id = SUBMIT_SM,
		.sequence_number = 7,
		.priority_flag = 2,
		.validity_period = "000001000000000R",
		.registered_delivery = 1,
		.short_message = bytes_of_string("hi"),
	};
	smpp_set_source(&pdu, "1069", false);
	smpp_set_destination(&pdu, "+8613800138000", false);
	return pdu;
}

static void test_reads_the_bind_of_the_standard(void **state)
{
	struct smpp_pdu pdu = decode(hex(BIND_HEX));
	assert_int_equal(pdu.command_id, BIND_TRANSMITTER);
	assert_string_equal(pdu.system_id, "SMPP3TEST");
	assert_string_equal(pdu.password, "secret08");
	assert_string_equal(pdu.system_type, "SUBMIT1");
	assert_int_equal(pdu.addr_ton, 1);
}

static void test_writes_a_submit_byte_for_byte(void **state)
{
	struct smpp_pdu pdu = a_submit();
	smpp_encode(&out, &pdu);
	assert_bytes_equal(buf_bytes(&out), hex(SUBMIT_HEX));
}

static void test_the_stock_library_reads_our_submit(void **state)
{
	struct smpp_pdu pdu = a_submit();
	pdu.data_coding = 8;
	pdu.protocol_id = 0x40;
	pdu.tlvs = hex("020c 0002 1234");
	smpp_encode(&out, &pdu);

	submit_sm_t read = { 0 };
	assert_int_equal(smpp34_unpack(SUBMIT_SM, &read, out.ptr, (int)out.len), 0);
	assert_string_equal((char *)read.destination_addr, "8613800138000");
	assert_string_equal((char *)read.validity_period, "000001000000000R");
	assert_int_equal(read.dest_addr_ton, TON_International);
	assert_int_equal(read.data_coding, 8);
	assert_int_equal(read.protocol_id, 0x40);
	assert_bytes_equal(bytes_of(read.short_message, read.sm_length), hex("6869"));
	assert_int_equal(read.tlv->value.val16, 0x1234);
	destroy_tlv(read.tlv);
}

static void test_the_stock_library_reads_our_receipt(void **state)
{
	struct buf scratch = { 0 };
	struct smpp_pdu pdu = { .command_id = DELIVER_SM, .sequence_number = 1 };
	struct smpp_receipt receipt = { .id = bytes_of_string("42"), .state = SMPP_EXPIRED };
	smpp_receipt_encode(&pdu, &scratch, &receipt, SMPP_RECEIPT_TEXT | SMPP_RECEIPT_TLVS,
			    hex(""));
	smpp_encode(&out, &pdu);
	buf_free(&scratch);

	deliver_sm_t read = { 0 };
	assert_int_equal(smpp34_unpack(DELIVER_SM, &read, out.ptr, (int)out.len), 0);
	assert_int_equal(read.esm_class, 4);
	assert_int_equal(read.tlv->tag, TLVID_message_state); /* the library reverses them */
	assert_int_equal(read.tlv->value.val08, 3);
	assert_string_equal((char *)read.tlv->next->value.octet, "42");
	destroy_tlv(read.tlv);
}

static void test_binds_carry_a_password_of_any_length(void **state)
{
	static const char *const passwords[] = { "", "secret08", "much-longer-than-eight" };
	for (size_t i = 0; i < ARRAY_SIZE(passwords); i++) {
		out.len = 0;
		smpp_encode_bind(&out, BIND_RECEIVER, 5,
				 &(struct smpp_credentials){ "ismg", passwords[i], "VMA" });
		struct smpp_pdu pdu = decode(buf_bytes(&out));
		assert_int_equal(pdu.command_id, BIND_RECEIVER);
		assert_int_equal(pdu.interface_version, 0x34);
		assert_string_equal(pdu.password, passwords[i]);
		assert_string_equal(pdu.system_type, "VMA");
		assert_null(memmem(smpp34_strerror, sizeof(smpp34_strerror), "secret08", 8));
	}
}

static void test_session_pdus(void **state)
{
	smpp_encode_request(&out, ENQUIRE_LINK, SMPP_SEQUENCE_MAX);
	smpp_encode_request(&out, UNBIND, 2);
	smpp_encode_bound(&out, BIND_TRANSCEIVER, 1, "a", 0x50);
	smpp_encode_bound(&out, BIND_TRANSMITTER, 1, "a", 0x33);
	assert_bytes_equal(buf_bytes(&out),
			   hex("00000010 00000015 00000000 7fffffff"
			       "00000010 00000006 00000000 00000002"
			       "00000017 80000009 00000000 00000001 6100 0210000134"
			       "00000012 80000002 00000000 00000001 6100"));
}

static void test_a_refusal_has_no_body_and_an_unknown_command_gets_a_nack(void **state)
{
	smpp_encode_response(&out, SUBMIT_SM, 9, 0x400, "1");
	smpp_encode_response(&out, DELIVER_SM, 0, ESME_ROK, NULL);
	smpp_encode_response(&out, 0x77, 0x80000001, ESME_RINVCMDID, NULL);
	assert_bytes_equal(buf_bytes(&out), hex("00000010 80000004 00000400 00000009"
						"00000011 80000005 00000000 00000000 00"
						"00000010 80000000 00000003 80000001"));
}

static void test_responses_are_read_in_every_shape(void **state)
{
	assert_int_equal(decode(hex("00000010 80000004 00000400 00000001")).command_status, 0x400);
	assert_string_equal(decode(hex("00000010 80000005 00000000 00000001")).message_id, "");
	assert_string_equal(decode(hex("00000011 80000004 00000058 00000001 00")).message_id, "");
	assert_string_equal(
		decode(hex("00000017 80000004 00000000 00000001 3700 1400000101")).message_id, "7");
	assert_string_equal(decode(hex("00000010 80000009 0000000e 00000001")).system_id, "");
	assert_string_equal(smpp_status_text(0x400).text, "status 0x400");
	assert_string_equal(smpp_status_text(0x58).text, "ESME_RTHROTTLED (0x58)");
}

static void test_two_hundred_tlvs_and_a_large_one(void **state)
{
	static const uint8_t large[60000];
	struct buf tlvs = { 0 }, vendor = { 0 };
	for (uint16_t i = 0; i < 200; i++)
		smpp_tlv_add_number(&tlvs, 0x1400 + i, i, 1);
	smpp_tlv_add(&tlvs, TLVID_message_payload, bytes_of(large, sizeof(large)));
	struct smpp_pdu pdu = a_submit();
	pdu.tlvs = buf_bytes(&tlvs);
	smpp_encode(&out, &pdu);

	pdu = decode(buf_bytes(&out));
	struct bytes payload;
	assert_true(smpp_tlv_find(&payload, pdu.tlvs, TLVID_message_payload));
	assert_int_equal(payload.len, sizeof(large));
	assert_int_equal(smpp_tlv_find_number(pdu.tlvs, 0x1400 + 199), 199);
	smpp_tlvs_add_vendor(&vendor, pdu.tlvs);
	assert_bytes_equal(buf_bytes(&vendor), bytes_of(tlvs.ptr, 1000));
	buf_free(&tlvs);
	buf_free(&vendor);
}

static void test_stray_nuls_are_padding_but_a_broken_tlv_is_not(void **state)
{
	struct smpp_pdu pdu;
	assert_int_equal(decode(hex(SUBMIT_HEX "00")).tlvs.len, 0);
	assert_int_equal(smpp_decode(&pdu, hex(SUBMIT_HEX "0424 0005 6869")), -EPROTO);
	assert_int_equal(smpp_decode(&pdu, hex("00000010 00000077 00000000 00000003")), -ENOTSUP);
	assert_int_equal(pdu.sequence_number, 3);
}

static void test_submit_multi_lists_numbers_and_lists(void **state)
{
	struct smpp_pdu pdu = decode(hex(MULTI_HEX));
	struct reader r = reader_of(pdu.dest_addr_def);
	struct smpp_dest number, list;
	smpp_dest_read(&number, &r);
	smpp_dest_read(&list, &r);
	assert_int_equal(r.left, 0);
	assert_string_equal(number.address, "123");
	assert_int_equal(number.ton, 1);
	assert_string_equal(list.address, "team");
	assert_int_equal(list.dest_flag, DFID_Distribution_List_Name);
	assert_bytes_equal(pdu.short_message, bytes_of_string("hello"));
}

static void test_explains_fields_and_text_but_no_password(void **state)
{
	struct explain x = { .out = &out };
	smpp_explain(&x, hex(BIND_HEX SUBMIT_HEX MULTI_HEX));
	const char *text = buf_string(&out);
	assert_false(x.failed);
	assert_non_null(strstr(text, "SMPP SUBMIT_SM"));
	assert_non_null(strstr(text, "dest_addr_ton: 1 (international)"));
	assert_non_null(strstr(text, "\"hi\""));
	assert_non_null(strstr(text, "dl_name: \"team\""));
	assert_null(strstr(text, "secret08"));
}

/* Runs all that reads a peer's bytes on an exact copy, so that a sanitizer sees any overrun. */
static int read_everything(struct bytes data)
{
	uint8_t *copy = xmalloc(data.len ? data.len : 1);
	memcpy(copy, data.ptr, data.len);
	struct smpp_pdu pdu;
	int err = smpp_decode(&pdu, bytes_of(copy, data.len));
	if (!err) {
		struct smpp_content_storage storage = { 0 };
		struct sms_content content;
		struct smpp_receipt receipt;
		struct smpp_id_key key;
		smpp_content_decode(&content, &storage, &pdu, SMS_ALPHABET_GSM_PACKED, NULL);
		smpp_content_storage_free(&storage);
		if (!smpp_receipt_decode(&receipt, &pdu))
			smpp_receipt_key(&key, &receipt, SMPP_ID_DECIMAL_TO_HEX);
	}
	out.len = 0;
	smpp_explain(&(struct explain){ .out = &out }, bytes_of(copy, data.len));
	free(copy);
	return err;
}

static void test_every_truncation_is_refused(void **state)
{
	static const char *const samples[] = { BIND_HEX, SUBMIT_HEX, MULTI_HEX };
	for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
		struct bytes whole = hex(samples[i]);
		for (size_t len = 0; len < whole.len; len++)
			assert_int_equal(read_everything(bytes_of(whole.ptr, len)), -EBADMSG);
	}
}

static void test_mutations_are_read_or_refused(void **state)
{
	struct smpp_pdu receipt = a_submit();
	receipt.command_id = DELIVER_SM;
	receipt.esm_class = SMPP_ESM_RECEIPT;
	receipt.short_message = bytes_of_string("id:0a1 stat:DELIVRD err:01 text:x");
	receipt.tlvs =
		hex("001e 0002 3100 020c 0002 0001 020e 0001 02 020f 0001 01 0423 0003 030001");
	struct buf samples[2] = { 0 };
	smpp_encode(&samples[0], &receipt);
	buf_add(&samples[1], hex(MULTI_HEX));

	unsigned seed = 34, read = 0, refused = 0;
	for (unsigned round = 0; round < 20000; round++) {
		const struct buf *sample = &samples[round % 2];
		uint8_t copy[256];
		memcpy(copy, sample->ptr, sample->len);
		for (int n = rand_r(&seed) % 4; n >= 0; n--)
			copy[4 + (size_t)rand_r(&seed) % (sample->len - 4)] =
				(uint8_t)rand_r(&seed);
		*(read_everything(bytes_of(copy, sample->len)) ? &refused : &read) += 1;
	}
	assert_true(read > 1000 && refused > 1000);
	buf_free(&samples[0]);
	buf_free(&samples[1]);
}

#define TEST(name) cmocka_unit_test_teardown(name, clear)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_reads_the_bind_of_the_standard),
		TEST(test_writes_a_submit_byte_for_byte),
		TEST(test_the_stock_library_reads_our_submit),
		TEST(test_the_stock_library_reads_our_receipt),
		TEST(test_binds_carry_a_password_of_any_length),
		TEST(test_session_pdus),
		TEST(test_a_refusal_has_no_body_and_an_unknown_command_gets_a_nack),
		TEST(test_responses_are_read_in_every_shape),
		TEST(test_two_hundred_tlvs_and_a_large_one),
		TEST(test_stray_nuls_are_padding_but_a_broken_tlv_is_not),
		TEST(test_submit_multi_lists_numbers_and_lists),
		TEST(test_explains_fields_and_text_but_no_password),
		TEST(test_every_truncation_is_refused),
		TEST(test_mutations_are_read_or_refused),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
