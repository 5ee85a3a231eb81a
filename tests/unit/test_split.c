/* Choosing a coding and cutting into parts. Capacities are those of TS 23.040, 9.2.3.24. */
#include "tests/unit/unit.h"

#include <errno.h>
#include <stdlib.h>

#include "protocols/sms/split.h"

static const struct sms_profile gsm = { 0 };
static const struct sms_profile wide = { .wide_reference = true };
static const struct sms_profile packed = { .alphabet = SMS_ALPHABET_GSM_PACKED };
static const struct sms_profile ascii = { .alphabet = SMS_ALPHABET_ASCII };
static const struct sms_profile latin1 = { .alphabet = SMS_ALPHABET_LATIN1 };
static const struct sms_profile sar = { .long_form = SMS_LONG_SAR };
static const struct sms_profile payload = { .long_form = SMS_LONG_PAYLOAD };
static const struct sms_profile cmpp = { .alphabet = SMS_ALPHABET_ASCII, .max_octets = 159 };
static const struct sms_profile smgp = { .alphabet = SMS_ALPHABET_ASCII, .max_octets = 140 };

static struct buf text;
static struct sms_plan plan;
static struct sms_part part;

static int reset(void **state)
{
	buf_free(&text);
	sms_plan_free(&plan);
	return 0;
}

static void add(const char *piece, size_t times)
{
	while (times--)
		buf_add_string(&text, piece);
}

static int plan_content(struct sms_content content, const struct sms_profile *profile)
{
	sms_plan_free(&plan);
	return sms_plan(&plan, &content, profile, NULL);
}

static int plan_text(const struct sms_profile *profile)
{
	return plan_content(sms_utf8(buf_bytes(&text)), profile);
}

static const struct sms_content *part_at(unsigned index)
{
	sms_plan_part(&plan, index, 0x1234, &part);
	return &part.content;
}

static void test_capacities(void **state)
{
	static const struct {
		const struct sms_profile *profile;
		const char *character;
		size_t alone, each;
	} cases[] = {
		{ &gsm, "a", 160, 153 },  { &wide, "a", 160, 152 },   { &packed, "a", 160, 153 },
		{ &gsm, "€", 80, 76 },	  { &gsm, "你", 70, 67 },     { &wide, "你", 70, 66 },
		{ &gsm, "😀", 35, 33 },	  { &gsm, "`", 70, 67 },      { &ascii, "`", 160, 153 },
		{ &ascii, "[", 80, 76 },  { &latin1, "é", 160, 153 }, { &latin1, "ê", 140, 134 },
		{ &cmpp, "a", 159, 153 }, { &sar, "a", 160, 153 },    { &payload, "你", 70, 67 },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		size_t alone = cases[i].alone, each = cases[i].each;
		const size_t borders[][2] = {
			{ 0, 1 },	 { alone, 1 },	      { alone + 1, 2 },
			{ 2 * each, 2 }, { 2 * each + 1, 3 }, { 255 * each, 255 }
		};
		for (size_t j = 0; j < ARRAY_SIZE(borders); j++) {
			text.len = 0;
			add(cases[i].character, borders[j][0]);
			assert_int_equal(plan_text(cases[i].profile), 0);
			assert_int_equal(plan.segments, borders[j][1]);
		}
		add(cases[i].character, 1);
		assert_int_equal(plan_text(cases[i].profile), -EMSGSIZE);
	}
}

static void test_escape_pair_stays_in_one_segment(void **state)
{
	add("a", 152);
	add("€", 1);
	add("a", 152);
	assert_int_equal(plan_text(&gsm), 0);
	assert_int_equal(plan.count, 3);
	assert_int_equal(part_at(0)->data.len, 152);
	assert_bytes_equal(part_at(1)->udh, hex("00 03 34 03 02"));
	assert_memory_equal(part.content.data.ptr, "\x1b\x65", 2);
}

static void test_text_that_a_national_table_would_change_goes_as_ucs2(void **state)
{
	static const struct {
		const char *udh, *text;
		enum sms_coding coding;
	} cases[] = {
		{ "25 01 06", "A", SMS_UCS2 }, /* locking, to Hindi */
		{ "24 01 06", "€", SMS_UCS2 },
		{ "24 01 06", "A", SMS_GSM },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct sms_content content = sms_utf8(bytes_of_string(cases[i].text));
		content.udh = hex(cases[i].udh);
		assert_int_equal(plan_content(content, &gsm), 0);
		assert_int_equal(plan.coding, cases[i].coding);
	}
}

static void test_short_plain_text_is_not_copied(void **state)
{
	add("Your code is 1234.", 1);
	assert_int_equal(plan_text(&gsm), 0);
	assert_ptr_equal(part_at(0)->data.ptr, text.ptr);
	assert_int_equal(part.data_coding, 0);
}

static void test_each_ascii_character_keeps_its_meaning(void **state)
{
	for (uint8_t c = 0; c < 128; c++) {
		struct bytes one = bytes_of(&c, 1);
		assert_int_equal(plan_content((struct sms_content){ .data = one }, &gsm), 0);
		text.len = 0;
		assert_int_equal(sms_to_utf8(&text, part_at(0), NULL), 0);
		assert_bytes_equal(buf_bytes(&text), one);
	}
}

static void test_ucs2_stays_and_gbk_is_converted(void **state)
{
	assert_int_equal(plan_content((struct sms_content){ SMS_UCS2, .data = hex("0041") }, &gsm),
			 0);
	assert_bytes_equal(part_at(0)->data, hex("0041"));

	struct sms_content flash = { SMS_GBK, SMS_DCS_CLASS(0), .data = hex("c4e3 41") };
	assert_int_equal(plan_content(flash, &gsm), 0);
	assert_bytes_equal(part_at(0)->data, hex("4f60 0041"));
	assert_int_equal(part.data_coding, 0x18);
}

static void test_invalid_text_is_refused_for_every_peer(void **state)
{
	struct sms_content high = { SMS_ASCII, .data = hex("41 c4e3") };
	assert_int_equal(plan_content(high, &gsm), -EILSEQ);
	assert_int_equal(plan_content(high, &latin1), -EILSEQ);
	assert_int_equal(
		plan_content((struct sms_content){ SMS_UCS2, .data = hex("004100") }, &gsm),
		-EILSEQ);
}

static void test_senders_part_stays_one_part(void **state)
{
	add("ab", 67);
	struct sms_content content = { SMS_UCS2, 0, hex("0003 07 03 02"), buf_bytes(&text) };
	assert_int_equal(plan_content(content, &gsm), 0);
	assert_int_equal(plan.count, 1);
	assert_bytes_equal(part_at(0)->udh, content.udh);

	assert_int_equal(plan_content(content, &sar), 0);
	assert_int_equal(part_at(0)->udh.len, 0);
	assert_true(part.sar.reference == 7 && part.sar.total == 3 && part.sar.index == 2);

	content.coding = SMS_BINARY;
	assert_int_equal(plan_content(content, &sar), 0);
	assert_bytes_equal(part_at(0)->udh, content.udh);
	assert_int_equal(part.sar.total, 0);

	add("ab", 1);
	content.data = buf_bytes(&text);
	assert_int_equal(plan_content(content, &gsm), -EMSGSIZE);
}

static void test_text_marked_one_of_one_may_grow(void **state)
{
	add("`", 100);
	struct sms_content content = { SMS_ASCII, 0, hex("0003 07 01 01"), buf_bytes(&text) };
	assert_false(sms_needs_whole(&content, &gsm));
	assert_int_equal(plan_content(content, &gsm), 0);
	assert_bytes_equal(part_at(1)->udh, hex("0003 34 02 02"));
}

static void test_long_push_repeats_its_ports_for_every_peer(void **state)
{
	add("x", 133);
	struct sms_content push = { SMS_BINARY, 0xf5, hex("0504 0b84 23f0"), buf_bytes(&text) };
	assert_int_equal(plan_content(push, &payload), 0);
	assert_int_equal(plan.segments, 1);

	add("x", 1);
	push.data = buf_bytes(&text);
	assert_int_equal(plan_content(push, &payload), 0);
	assert_int_equal(plan.count, 2);
	assert_int_equal(part_at(0)->data.len, 128);
	assert_bytes_equal(part_at(1)->udh, hex("0504 0b84 23f0 0003 34 02 02"));
	assert_int_equal(part.data_coding, 0xf5);
}

static void test_which_parts_need_their_siblings(void **state)
{
	static const struct {
		const struct sms_profile *profile;
		enum sms_coding coding;
		bool whole;
	} cases[] = {
		{ &gsm, SMS_GBK, true },	 { &gsm, SMS_ASCII, true },
		{ &ascii, SMS_GSM, true },	 { &payload, SMS_UCS2, true },
		{ &gsm, SMS_UCS2, false },	 { &sar, SMS_UCS2, false },
		{ &packed, SMS_GSM, false },	 { &latin1, SMS_ASCII, false },
		{ &payload, SMS_BINARY, false }, { &smgp, SMS_ASCII, true },
		{ &smgp, SMS_UCS2, false },	 { &cmpp, SMS_ASCII, false },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct sms_content content = { .coding = cases[i].coding };
		assert_false(sms_needs_whole(&content, cases[i].profile));
		content.udh = hex("0003 07 02 01");
		assert_int_equal(sms_needs_whole(&content, cases[i].profile), cases[i].whole);
	}
}

/* Reads each part alone, as a handset does, so a cut pair fails. */
static void assert_parts_join(const struct sms_profile *profile)
{
	struct buf joined = { 0 }, septets = { 0 };
	for (unsigned i = 0; i < plan.count; i++) {
		struct sms_content content = *part_at(i);
		bool unpacked_septets = content.coding != SMS_UCS2;
		if (profile->alphabet == SMS_ALPHABET_GSM_PACKED) {
			unpacked_septets = false;
			sms_unpack(&content, &septets);
		}
		if (!part.payload)
			assert_in_range(sms_user_data_len(&part.content), 0,
					unpacked_septets ? 160 : 140);
		struct udh_concat concat;
		if (!udh_find_concat(content.udh, &concat))
			concat = part.sar;
		assert_int_equal(concat.total, plan.count > 1 ? plan.count : 0);
		assert_int_equal(concat.index, plan.count > 1 ? i + 1 : 0);
		assert_int_equal(sms_to_utf8(&joined, &content, NULL), 0);
	}
	assert_bytes_equal(buf_bytes(&joined), buf_bytes(&text));
	buf_free(&joined);
	buf_free(&septets);
}

static void test_random_texts_split_and_join(void **state)
{
	static const char *const pieces[] = { "a", " ", "@", "[", "é", "€", "`", "ê", "你", "😀" };
	static const enum sms_coding sources[] = { SMS_UTF8, SMS_GBK, SMS_UCS2 };
	unsigned seed = 1;
	struct buf source = { 0 };
	for (int round = 0; round < 3000; round++) {
		text.len = source.len = 0;
		unsigned variety = 1 + (unsigned)rand_r(&seed) % ARRAY_SIZE(pieces);
		for (int left = rand_r(&seed) % 500; left; left--)
			add(pieces[(unsigned)rand_r(&seed) % variety], 1);
		struct sms_profile profile = { .alphabet = rand_r(&seed) % 4 };
		profile.long_form = rand_r(&seed) % 3;
		profile.wide_reference = rand_r(&seed) % 2;

		struct sms_content content = sms_utf8(buf_bytes(&text));
		enum sms_coding coding = sources[rand_r(&seed) % 3];
		assert_int_equal(sms_convert(&source, coding, &content, NULL), 0);
		content = (struct sms_content){ coding, 0, hex(round % 5 ? "" : "0402 f5 f5"),
						buf_bytes(&source) };
		assert_int_equal(plan_content(content, &profile), 0);
		assert_parts_join(&profile);
	}
	buf_free(&source);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(test_capacities, reset),
		cmocka_unit_test_teardown(test_escape_pair_stays_in_one_segment, reset),
		cmocka_unit_test_teardown(test_text_that_a_national_table_would_change_goes_as_ucs2,
					  reset),
		cmocka_unit_test_teardown(test_short_plain_text_is_not_copied, reset),
		cmocka_unit_test_teardown(test_each_ascii_character_keeps_its_meaning, reset),
		cmocka_unit_test_teardown(test_ucs2_stays_and_gbk_is_converted, reset),
		cmocka_unit_test_teardown(test_invalid_text_is_refused_for_every_peer, reset),
		cmocka_unit_test_teardown(test_senders_part_stays_one_part, reset),
		cmocka_unit_test_teardown(test_text_marked_one_of_one_may_grow, reset),
		cmocka_unit_test_teardown(test_long_push_repeats_its_ports_for_every_peer, reset),
		cmocka_unit_test_teardown(test_which_parts_need_their_siblings, reset),
		cmocka_unit_test_teardown(test_random_texts_split_and_join, reset),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
