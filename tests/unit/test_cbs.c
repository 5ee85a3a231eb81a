/* Cell broadcast identifiers, serial numbers, text pages and Push/CBS. */
#include <errno.h>
#include <stdlib.h>

#include "protocols/cbs/explain.h"
#include "protocols/cbs/ident.h"
#include "protocols/cbs/push.h"
#include "tests/unit/unit.h"

static struct cbs_content content;
static struct why why;

/* `unit` so many times, and then `tail`. Valid until the next call. */
static struct bytes repeat(const char *unit, size_t count, const char *tail)
{
	static struct buf text;
	text.len = 0;
	while (count--)
		buf_add_string(&text, unit);
	buf_add_string(&text, tail);
	return buf_bytes(&text);
}

static struct bytes page(size_t index, size_t from, size_t len)
{
	return bytes_of(content.pages[index].content + from, len);
}

static void encode(struct bytes text, const char *language)
{
	assert_int_equal(cbs_text_encode(&content, text, language, &why), 0);
}

static void test_serial_is_scope_code_and_update(void **state)
{
	assert_int_equal(cbs_serial(1, 0, NULL), 0x4010);
	assert_int_equal(cbs_serial(1023, 17, NULL), 0x7FF1);
	assert_int_equal(cbs_serial(255, 2, &(struct etws){ .alert = true }), 0x6FF2);
	assert_int_equal(cbs_serial(1, 0, &(struct etws){ .popup = true }), 0x5010);
	assert_int_equal(cbs_code_count(4352), 256);
}

static void test_identifiers_have_their_uses(void **state)
{
	assert_int_equal(cbs_id_additional(4370), 4383);
	assert_int_equal(cbs_id_additional(4396), 4397);
	assert_int_equal(cbs_id_additional(40960), 40960);
	const uint16_t reserved[] = { 4096, 4351, 4400, 65535 };
	for (size_t i = 0; i < ARRAY_SIZE(reserved); i++)
		assert_int_equal(cbs_id_check(reserved[i], NULL), -EINVAL);
	assert_true(cbs_id_pattern_matches("warnings", 4382));
	assert_false(cbs_id_pattern_matches("warnings", 4380));
	assert_true(cbs_id_pattern_matches("test", 4355));
	assert_true(cbs_id_pattern_matches("40960-40969", 40969));
	assert_false(cbs_id_pattern_matches("40960-40969", 40970));
	assert_int_equal(cbs_id_pattern_default("4370-6400"), 6400);
	assert_int_equal(cbs_id_pattern_default("warnings"), -1);
	const char *wrong[] = { "", "9-1", "65536", "1-", "-1", "0x10", "all" };
	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
		assert_int_equal(cbs_id_pattern_check(wrong[i], NULL), -EINVAL);
}

static void test_gsm_page_is_filled_with_cr(void **state)
{
	encode(bytes_of_string("hellohel"), "en");
	assert_int_equal(content.dcs, 0x01);
	assert_int_equal(content.pages[0].length, 7);
	assert_bytes_equal(page(0, 0, 14), hex("E8329BFD4697D9 8D46A3D168341A"));
	assert_bytes_equal(page(0, 77, 5), hex("8D46A3D100"));
	assert_int_equal(content.room_left, 1395 - 8);
}

static void test_language_decides_the_dcs(void **state)
{
	encode(bytes_of_string("a"), "de");
	assert_int_equal(content.dcs, 0x00);
	encode(bytes_of_string("a"), "");
	assert_int_equal(content.dcs, 0x0F);
	encode(bytes_of_string("a"), "is");
	assert_int_equal(content.dcs, 0x24);
	encode(bytes_of_string("中"), "");
	assert_int_equal(content.dcs, 0x48);
	assert_bytes_equal(page(0, 0, 6), hex("4E2D 000D 000D"));
}

static void test_language_prefix_is_on_every_page(void **state)
{
	encode(repeat("中", 41, ""), "zh");
	assert_int_equal(content.dcs, 0x11);
	assert_int_equal(content.pages[0].length, 82);
	assert_bytes_equal(page(1, 0, 6), hex("7A34 4E2D 000D"));

	encode(repeat("a", 91, ""), "id");
	assert_int_equal(content.dcs, 0x10);
	assert_int_equal(content.page_count, 2);
	assert_bytes_equal(page(1, 0, 3), hex("69 72 23")); /* i, d, CR, a */
}

static void test_pairs_stay_on_one_page(void **state)
{
	encode(repeat("a", 92, "€"), "");
	assert_int_equal(content.pages[0].length, 81);
	assert_bytes_equal(page(1, 0, 1), hex("9B"));
	encode(repeat("中", 40, "😀"), "");
	assert_bytes_equal(page(0, 80, 2), hex("000D"));
	assert_bytes_equal(page(1, 0, 4), hex("D83D DE00"));
}

static void test_too_much_text_says_how_much_and_why(void **state)
{
	encode(repeat("a", 1395, ""), "en");
	assert_int_equal(content.room_left, 0);
	assert_int_equal(cbs_text_encode(&content, repeat("a", 1398, ""), "en", &why), -EMSGSIZE);
	assert_non_null(strstr(why.text, "3 over the 1395 GSM"));
	encode(repeat("a", 614, "’"), "");
	assert_int_equal(cbs_text_encode(&content, repeat("a", 619, "’"), "", &why), -EMSGSIZE);
	assert_non_null(strstr(why.text, "5 over the 615"));
	assert_non_null(strstr(why.text, "\"’\" (U+2019) at position 620"));
}

static void test_text_that_is_none_is_refused(void **state)
{
	const char *wrong[] = { "", " \r\n", "a\x1b[2J", "\xC3(" };
	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
		assert_int_equal(cbs_text_encode(&content, bytes_of_string(wrong[i]), "", &why),
				 -EINVAL);
}

static void test_any_text_comes_back_whole(void **state)
{
	static const char *const characters[] = { "a", "@", "€", "\n", "{", "é", "中", "😀", "č" };
	static const char *const languages[] = { "", "en", "zh" };
	unsigned seed = 7;
	for (int round = 0; round < 500; round++) {
		struct buf text = { 0 }, back = { 0 };
		size_t kinds = round % 2 ? 6 : ARRAY_SIZE(characters);
		buf_add_u8(&text, 'x');
		for (int left = rand_r(&seed) % 290; left; left--)
			buf_add_string(&text, characters[(size_t)rand_r(&seed) % kinds]);
		char language[CBS_LANGUAGE_SIZE];
		encode(buf_bytes(&text), languages[round % 3]);
		assert_int_equal(cbs_text_decode(&back, language, &content), 0);
		assert_bytes_equal(buf_bytes(&back), buf_bytes(&text));
		assert_string_equal(language, languages[round % 3]);
		buf_free(&text);
		buf_free(&back);
	}
}

static int encode_push(struct bytes data, enum cbs_layout layout)
{
	return cbs_push_encode(&content, 0x2E, data, layout, 1, &why);
}

static void test_push_headers_in_both_layouts(void **state)
{
	assert_int_equal(encode_push(repeat("x", 90, ""), CBS_LAYOUT_PER_PAGE), 0);
	assert_int_equal(content.dcs, 0x95);
	assert_bytes_equal(page(0, 0, 13), hex("06 05 04 0B84 0000 01 AE 12 0046 78"));
	assert_bytes_equal(page(1, 0, 13), hex("06 05 04 0B84 0000 01 AE 22 0014 78"));
	assert_int_equal(content.pages[1].length, 32);

	assert_int_equal(encode_push(repeat("x", 90, ""), CBS_LAYOUT_WHOLE), 0);
	assert_bytes_equal(page(0, 0, 10), hex("06 05 04 0B84 0000 00 AE 78"));
	assert_bytes_equal(page(1, 15, 3), hex("78 78 00"));
	assert_int_equal(content.pages[1].length, 17);

	assert_int_equal(encode_push(repeat("x", 73, ""), CBS_LAYOUT_PER_PAGE), 0);
	assert_int_equal(content.page_count, 1);
	assert_bytes_equal(page(0, 7, 3), hex("00 AE 78"));
}

static void test_push_limits(void **state)
{
	assert_int_equal(encode_push(repeat("x", 1221, ""), CBS_LAYOUT_WHOLE), 0);
	assert_int_equal(encode_push(repeat("x", 1222, ""), CBS_LAYOUT_WHOLE), -EMSGSIZE);
	assert_int_equal(encode_push(repeat("x", 1050, ""), CBS_LAYOUT_PER_PAGE), 0);
	assert_int_equal(encode_push(repeat("x", 1057, ""), CBS_LAYOUT_PER_PAGE), -EMSGSIZE);
	assert_non_null(strstr(why.text, "7 octets over"));
}

static void test_push_of_any_length_keeps_its_last_zero(void **state)
{
	uint8_t data[1050];
	for (size_t len = 1; len <= sizeof(data); len++) {
		for (int variant = 0; variant < 4; variant++) {
			struct buf back = { 0 };
			uint8_t type;
			memset(data, 0x5A, len);
			data[len - 1] = variant & 1;
			assert_int_equal(encode_push(bytes_of(data, len), variant >> 1), 0);
			assert_int_equal(cbs_push_decode(&back, &type, &content), 0);
			assert_int_equal(type, 0x2E);
			assert_bytes_equal(buf_bytes(&back), bytes_of(data, len));
			buf_free(&back);
		}
	}
}

static void test_explain_joins_pages_and_survives_every_cut(void **state)
{
	struct buf air = { 0 }, out = { 0 };
	encode(repeat("a", 93, "bc"), "en");
	for (size_t i = 0; i < 2; i++) {
		buf_add(&air, hex(i ? "4010 1113 01 22" : "4010 1113 01 12"));
		buf_add(&air, page(i, 0, CBS_CONTENT_SIZE));
	}
	for (size_t len = 0; len <= air.len; len++) {
		struct explain x = { .out = &out };
		out.len = 0;
		cbs_explain(&x, bytes_of(air.ptr, len));
		assert_int_equal(x.failed, !len || len % CBS_PAGE_SIZE);
	}
	assert_non_null(strstr(buf_string(&out), "4371 (extreme alert)"));
	assert_non_null(strstr(buf_string(&out), "aaabc\""));
	buf_free(&air);
	buf_free(&out);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_serial_is_scope_code_and_update),
		cmocka_unit_test(test_identifiers_have_their_uses),
		cmocka_unit_test(test_gsm_page_is_filled_with_cr),
		cmocka_unit_test(test_language_decides_the_dcs),
		cmocka_unit_test(test_language_prefix_is_on_every_page),
		cmocka_unit_test(test_pairs_stay_on_one_page),
		cmocka_unit_test(test_too_much_text_says_how_much_and_why),
		cmocka_unit_test(test_text_that_is_none_is_refused),
		cmocka_unit_test(test_any_text_comes_back_whole),
		cmocka_unit_test(test_push_headers_in_both_layouts),
		cmocka_unit_test(test_push_limits),
		cmocka_unit_test(test_push_of_any_length_keeps_its_last_zero),
		cmocka_unit_test(test_explain_joins_pages_and_survives_every_cut),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
