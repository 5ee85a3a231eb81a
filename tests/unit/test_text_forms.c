/* Base64 and named character sets. */
#include <errno.h>

#include "base/base64.h"
#include "base/charset.h"
#include "tests/unit/unit.h"

static void test_base64_has_the_values_of_rfc_4648(void **state)
{
	static const char *const encoded[] = { "",	   "Zg==",     "Zm8=",	  "Zm9v",
					       "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy" };
	struct buf out = { 0 };
	for (size_t len = 0; len < ARRAY_SIZE(encoded); len++) {
		out.len = 0;
		base64_encode(&out, bytes_of("foobar", len));
		assert_string_equal(buf_string(&out), encoded[len]);
		out.len = 0;
		assert_int_equal(base64_decode(&out, bytes_of_string(encoded[len])), 0);
		assert_bytes_equal(buf_bytes(&out), bytes_of("foobar", len));
	}
	out.len = 0;
	assert_int_equal(base64_decode(&out, bytes_of_string("+/\r\n-_ Zg")), 0);
	assert_bytes_equal(buf_bytes(&out), hex("fb ff bf 66"));
	assert_int_equal(base64_decode(&out, bytes_of_string("Zm9vY")), -EINVAL);
	assert_int_equal(base64_decode(&out, bytes_of_string("Zg==Zg")), -EINVAL);
	assert_int_equal(base64_decode(&out, bytes_of_string("Z*==")), -EINVAL);
	buf_free(&out);
}

static void test_charsets_convert_or_say_why_not(void **state)
{
	static const char *const cases[][3] = {
		{ "gb2312", "d6d0 e946", "中镕" }, { "utf-16", "4e2d", "中" },
		{ "UCS-2", "fffe 2d4e", "中" },	   { "windows-1252", "80", "€" },
		{ "windows-1255", "e0", "א" },	   { "Big5", "", "" },
	};
	struct buf out = { 0 };
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		out.len = 0;
		assert_int_equal(charset_to_utf8(&out, hex(cases[i][1]), cases[i][0], NULL), 0);
		assert_string_equal(buf_string(&out), cases[i][2]);
	}
	struct why why;
	assert_int_equal(charset_to_utf8(&out, hex("41 d6"), "gbk", &why), -EILSEQ);
	assert_string_equal(why.text, "the text is not gbk at byte 1");
	assert_int_equal(charset_to_utf8(&out, hex("f49d9d9d"), "utf-8", NULL), -EILSEQ);
	assert_int_equal(charset_to_utf8(&out, hex("00110000"), "UCS-4", NULL), -EILSEQ);
	assert_int_equal(charset_to_utf8(&out, hex("41"), "ascii//IGNORE", NULL), -ENOTSUP);
	assert_int_equal(charset_to_utf8(&out, hex("41"), "", NULL), -ENOTSUP);
	buf_free(&out);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_base64_has_the_values_of_rfc_4648),
		cmocka_unit_test(test_charsets_convert_or_say_why_not),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
