/* Codings, their labels, headers and septet packing. */
#include "tests/unit/unit.h"

#include <errno.h>

#include "protocols/sms/content.h"
#include "protocols/sms/gsm.h"
#include "protocols/sms/udh.h"

static void assert_converts(enum sms_coding from, struct bytes in, enum sms_coding to,
			    struct bytes expected)
{
	struct buf out = { 0 };
	assert_int_equal(
		sms_convert(&out, to, &(struct sms_content){ .coding = from, .data = in }, NULL),
		0);
	assert_bytes_equal(buf_bytes(&out), expected);
	buf_free(&out);
}

static void test_text_converts_both_ways(void **state)
{
	static const struct {
		enum sms_coding coding;
		const char *bytes, *text;
	} cases[] = {
		{ SMS_GSM, "00 02 11 1b65 1b3c 7f 10", "@$_€[àΔ" },
		{ SMS_LATIN1, "63 61 66 e9", "café" },
		{ SMS_UCS2, "4f60 597d d83d de00", "你好😀" },
		{ SMS_GBK, "c4e3 bac3 41 c4e3 9439fc36", "你好A你😀" },
		{ SMS_ASCII, "60 7e", "`~" },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct bytes text = bytes_of_string(cases[i].text);
		assert_converts(cases[i].coding, hex(cases[i].bytes), SMS_UTF8, text);
		assert_converts(SMS_UTF8, text, cases[i].coding, hex(cases[i].bytes));
	}
	assert_converts(SMS_GBK, hex("80"), SMS_UTF8, bytes_of_string("€"));
	assert_converts(SMS_GSM, hex("1b41"), SMS_UTF8, bytes_of_string("A"));
}

static void test_invalid_text_is_refused_with_its_offset(void **state)
{
	static const struct {
		enum sms_coding coding;
		const char *bytes;
	} cases[] = {
		{ SMS_ASCII, "4141 c4e3" },    { SMS_GSM, "4141 80" },
		{ SMS_GSM, "4141 1b" },	       { SMS_UCS2, "0041 00" },
		{ SMS_UCS2, "0041 d83d" },     { SMS_UCS2, "0041 de00 de00" },
		{ SMS_GBK, "c4e3 c4" },	       { SMS_GBK, "c4e3 c420" },
		{ SMS_GBK, "c4e3 9439fc" },    { SMS_GBK, "c4e3 ffff" },
		{ SMS_UTF8, "4141 c080" },     { SMS_UTF8, "4141 eda080" },
		{ SMS_UTF8, "4141 f4908080" }, { SMS_UTF8, "4141 e4bd" },
		{ SMS_UTF8, "4141 80" },
	};
	struct buf out = { 0 };
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct sms_content content = { .coding = cases[i].coding,
					       .data = hex(cases[i].bytes) };
		struct why why;
		assert_int_equal(sms_to_utf8(&out, &content, &why), -EILSEQ);
		assert_non_null(strstr(why.text, "offset 2"));
		assert_int_equal(out.len, 0);
	}
	buf_free(&out);
}

static void test_missing_character_is_not_replaced(void **state)
{
	struct buf out = { 0 };
	struct why why;
	struct sms_content content = sms_utf8(bytes_of_string("a`"));
	assert_int_equal(sms_convert(&out, SMS_GSM, &content, &why), -ERANGE);
	assert_non_null(strstr(why.text, "U+0060"));

	content = (struct sms_content){ SMS_GSM, 0, hex("250101"), hex("07") };
	assert_int_equal(sms_to_utf8(&out, &content, NULL), -ENOTSUP);
	buf_free(&out);
}

static void test_schemes_keep_class_and_indicator(void **state)
{
	static const struct {
		uint8_t dcs;
		enum sms_coding coding;
		uint8_t as_ucs2;
	} cases[] = {
		{ 0x00, SMS_GSM, 0x08 },  { 0x08, SMS_UCS2, 0x08 }, { 0x10, SMS_GSM, 0x18 },
		{ 0x19, SMS_UCS2, 0x19 }, { 0xf0, SMS_GSM, 0x18 },  { 0xc8, SMS_GSM, 0xe8 },
		{ 0xe9, SMS_UCS2, 0xe9 }, { 0x04, SMS_BINARY, 0 },  { 0xf5, SMS_BINARY, 0 },
		{ 0x15, SMS_BINARY, 0 },  { 0x20, SMS_BINARY, 0 },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct sms_content content = { 0 };
		sms_set_dcs(&content, cases[i].dcs);
		assert_int_equal(content.coding, cases[i].coding);
		assert_int_equal(sms_dcs(&content), cases[i].dcs);
		if (sms_is_text(&content)) {
			content.coding = SMS_UCS2;
			assert_int_equal(sms_dcs(&content), cases[i].as_ucs2);
		}
	}
}

static void test_format_numbers(void **state)
{
	static const struct {
		uint8_t format;
		enum sms_coding coding;
		uint8_t back;
	} cases[] = {
		{ 0, SMS_ASCII, 0 },	  { 3, SMS_BINARY, 246 }, { 4, SMS_BINARY, 4 },
		{ 8, SMS_UCS2, 8 },	  { 9, SMS_UCS2, 8 },	  { 15, SMS_GBK, 15 },
		{ 245, SMS_BINARY, 245 }, { 24, SMS_UCS2, 24 },	  { 240, SMS_ASCII, 240 },
	};
	struct sms_content content = { 0 };
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(sms_set_format(&content, cases[i].format, NULL), 0);
		assert_int_equal(content.coding, cases[i].coding);
		assert_int_equal(sms_format(&content), cases[i].back);
	}
	assert_int_equal(sms_set_format(&content, 7, NULL), -EINVAL);
}

static void test_data_coding_zero_is_the_peers_alphabet(void **state)
{
	struct sms_content content = { 0 };
	sms_set_data_coding(&content, 0, SMS_ALPHABET_LATIN1);
	assert_int_equal(content.coding, SMS_LATIN1);
	sms_set_data_coding(&content, 0, SMS_ALPHABET_GSM_PACKED);
	assert_int_equal(content.coding, SMS_GSM);
	sms_set_data_coding(&content, 1, SMS_ALPHABET_GSM);
	assert_int_equal(content.coding, SMS_ASCII);
	sms_set_data_coding(&content, 6, SMS_ALPHABET_GSM);
	assert_int_equal(content.coding, SMS_BINARY);
	assert_int_equal(sms_dcs(&content), 6);
}

static void test_header_must_lie_inside_the_user_data(void **state)
{
	struct sms_content content = { 0 };
	assert_int_equal(sms_set_user_data(&content, true, hex(""), NULL), -EBADMSG);
	assert_int_equal(sms_set_user_data(&content, true, hex("05 00 03 01"), NULL), -EBADMSG);
	assert_int_equal(sms_set_user_data(&content, true, hex("03 00 03 01 0201"), NULL),
			 -EBADMSG);
	assert_int_equal(sms_set_user_data(&content, true, hex("05 0003070201 41"), NULL), 0);
	assert_bytes_equal(content.udh, hex("0003070201"));
	assert_bytes_equal(content.data, hex("41"));
}

static void test_elements_are_found_in_any_order(void **state)
{
	struct udh_concat concat;
	struct udh_ports ports;
	struct bytes udh = hex("0804 1234 03 02  0504 0b84 23f0");
	assert_true(udh_find_concat(udh, &concat));
	assert_true(concat.reference == 0x1234 && concat.total == 3 && concat.index == 2);
	assert_true(udh_find_ports(udh, &ports));
	assert_true(ports.destination == 2948 && ports.source == 9200);

	static const char *const invalid[] = { "0003 01 00 00", "0003 01 02 00", "0003 01 02 03",
					       "0002 01 02", "0004 01 02 01 01" };
	for (size_t i = 0; i < ARRAY_SIZE(invalid); i++)
		assert_false(udh_find_concat(hex(invalid[i]), &concat));
}

static void test_packing(void **state)
{
	static const struct {
		const char *text;
		unsigned fill_bits;
		const char *packed;
	} cases[] = {
		{ "hellohello", 0, "e8329bfd4697d9ec37" },
		{ "Hello world", 1, "906536fb0dbabfe56c32" },
		{ "1234567", 0, "31d98c56b3dd1a" }, /* padded with CR */
		{ "12345678", 0, "31d98c56b3dd70" },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		uint8_t out[16];
		struct bytes text = bytes_of_string(cases[i].text), packed = hex(cases[i].packed);
		struct writer w = writer_of(out, sizeof(out));
		gsm_pack(&w, text, cases[i].fill_bits);
		assert_bytes_equal(writer_bytes(&w), packed);
		assert_int_equal(gsm_septet_count(packed, cases[i].fill_bits), text.len);

		w = writer_of(out, sizeof(out));
		gsm_unpack(&w, packed, cases[i].fill_bits, text.len);
		assert_bytes_equal(writer_bytes(&w), text);
		gsm_unpack(&w, packed, cases[i].fill_bits, text.len + 2);
		assert_true(w.failed);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_text_converts_both_ways),
		cmocka_unit_test(test_invalid_text_is_refused_with_its_offset),
		cmocka_unit_test(test_missing_character_is_not_replaced),
		cmocka_unit_test(test_schemes_keep_class_and_indicator),
		cmocka_unit_test(test_format_numbers),
		cmocka_unit_test(test_data_coding_zero_is_the_peers_alphabet),
		cmocka_unit_test(test_header_must_lie_inside_the_user_data),
		cmocka_unit_test(test_elements_are_found_in_any_order),
		cmocka_unit_test(test_packing),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
