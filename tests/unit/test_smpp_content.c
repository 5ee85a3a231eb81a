/* The forms in which SMPP carries user data, and the labels of addresses. */
#include "tests/unit/unit.h"

#include "protocols/smpp/content.h"

#define SAR_2_OF_3 "020c 0002 0007 020e 0001 03 020f 0001 02"

static struct smpp_content_storage storage;
static struct buf scratch;

static int clear(void **state)
{
	smpp_content_storage_free(&storage);
	buf_free(&scratch);
	return 0;
}

static uint32_t decode(struct sms_content *content, uint8_t esm_class, const char *text,
		       const char *tlvs)
{
	struct smpp_pdu pdu = { .esm_class = esm_class,
				.short_message = hex(text),
				.tlvs = hex(tlvs) };
	return smpp_content_decode(content, &storage, &pdu, SMS_ALPHABET_GSM, NULL);
}

static void check(uint8_t esm_class, const char *text, const char *tlvs, const char *udh)
{
	struct sms_content content;
	assert_int_equal(decode(&content, esm_class, text, tlvs), ESME_ROK);
	assert_bytes_equal(content.udh, hex(udh));
	assert_bytes_equal(content.data, hex("6869"));
}

static void test_all_forms_of_a_part_give_one_content(void **state)
{
	check(0x40, "05 0003070302 6869", "", "0003070302");
	check(0x00, "6869", SAR_2_OF_3, "0003070302");
	check(0x40, "", "0424 0008 05 0003070302 6869", "0003070302");
	check(0x00, "", "0424 0002 6869" SAR_2_OF_3, "0003070302");
	check(0x40, "05 0003070302 6869", SAR_2_OF_3, "0003070302");
}

static void test_sar_numbers_that_make_no_sense_are_ignored(void **state)
{
	check(0, "6869", "020c 0002 0007 020e 0001 03", "");
	check(0, "6869", "020c 0002 0007 020e 0001 03 020f 0001 04", "");
	check(0, "6869", "020c 0002 0007 020e 0001 00 020f 0001 00", "");
}

static void test_port_tlvs_become_a_header(void **state)
{
	check(0, "6869", "020a 0002 23f0 020b 0002 0b84", "0504 0b84 23f0");
}

static void test_contradictions_are_refused(void **state)
{
	struct sms_content content;
	check(0, "68", "0424 0002 6869", "");
	assert_int_equal(decode(&content, 0, "6a", "0424 0002 6869"), ESME_ROPTPARNOTALLWD);
	assert_int_equal(decode(&content, 0x40, "09 0003", ""), ESME_RINVESMCLASS);
}

static void test_packed_septets_are_unpacked(void **state)
{
	struct sms_content content;
	struct smpp_pdu pdu = { .short_message = hex("e834"), .tlvs = hex(SAR_2_OF_3) };
	assert_int_equal(
		smpp_content_decode(&content, &storage, &pdu, SMS_ALPHABET_GSM_PACKED, NULL), 0);
	assert_bytes_equal(content.data, bytes_of_string("hi"));
}

static void test_writes_each_form(void **state)
{
	struct smpp_pdu pdu = { .command_id = SUBMIT_SM };
	struct sms_part part = { .content = { .udh = hex("0003070302"), .data = hex("6869") } };
	smpp_content_encode(&pdu, &scratch, &part, hex("1400 0000"));
	assert_int_equal(pdu.esm_class, 0x40);
	assert_bytes_equal(pdu.short_message, hex("05 0003070302 6869"));
	assert_bytes_equal(pdu.tlvs, hex("1400 0000"));

	part.content.udh.len = 0;
	part.sar = (struct udh_concat){ .reference = 7, .total = 3, .index = 2 };
	smpp_content_encode(&pdu, &scratch, &part, hex(""));
	assert_int_equal(pdu.esm_class, 0);
	assert_bytes_equal(pdu.short_message, hex("6869"));
	assert_bytes_equal(pdu.tlvs, hex(SAR_2_OF_3));

	part.sar.total = 0;
	part.payload = true;
	smpp_content_encode(&pdu, &scratch, &part, hex(""));
	assert_int_equal(pdu.short_message.len, 0);
	assert_bytes_equal(pdu.tlvs, hex("0424 0002 6869"));
}

static void test_addresses_are_labelled_by_their_form(void **state)
{
	static const struct {
		const char *text, *sent;
		uint8_t ton, npi;
	} forms[] = {
		{ "+4915", "4915", 1, 1 },
		{ "10690001", "10690001", 0, 1 },
		{ "Bank 24", "Bank 24", 5, 0 },
		{ "+Plus", "+Plus", 5, 0 },
		{ "", "", 0, 0 },
	};
	for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
		struct smpp_pdu pdu;
		smpp_set_source(&pdu, forms[i].text, false);
		assert_string_equal(pdu.source_addr, forms[i].sent);
		assert_int_equal(pdu.source_addr_ton, forms[i].ton);
		assert_int_equal(pdu.source_addr_npi, forms[i].npi);
	}
}

#define TEST(name) cmocka_unit_test_teardown(name, clear)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_all_forms_of_a_part_give_one_content),
		TEST(test_sar_numbers_that_make_no_sense_are_ignored),
		TEST(test_port_tlvs_become_a_header),
		TEST(test_contradictions_are_refused),
		TEST(test_packed_septets_are_unpacked),
		TEST(test_writes_each_form),
		TEST(test_addresses_are_labelled_by_their_form),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
