/* Text as people save it, and text made safe to show. */
#include <errno.h>

#include "base/escape.h"
#include "base/textfile.h"
#include "tests/unit/unit.h"

static void test_every_encoding_reads_the_same(void **state)
{
	static const struct {
		const char *raw;
		int result;
	} cases[] = {
		{ "61 0a e4bda0", 0 },
		{ "efbbbf 61 0d0a e4bda0", 0 },
		{ "61 0d e4bda0", 0 },
		{ "fffe 6100 0d00 0a00 604f", 0 },
		{ "feff 0061 000a 4f60", 0 },
		{ "6100 0a00 604f", 0 },
		{ "fffe0000 61000000 0a000000 604f0000", 0 },
		{ "61 0d0a c4e3", TEXTFILE_GUESSED },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct buf out = { 0 };
		assert_int_equal(textfile_decode(&out, hex(cases[i].raw), NULL), cases[i].result);
		assert_string_equal(buf_string(&out), "a\n你");
		buf_free(&out);
	}
}

static void test_what_is_not_text_is_refused_with_its_line(void **state)
{
	struct buf out = { 0 };
	struct why why;
	assert_int_equal(textfile_decode(&out, hex("61 0d0a 62 0a ff 20"), &why), -EILSEQ);
	assert_non_null(strstr(why.text, "line 3"));
	assert_int_equal(textfile_decode(&out, hex("61 0a 62 00 63"), &why), -EILSEQ);
	assert_non_null(strstr(why.text, "line 2"));
	assert_int_equal(out.len, 0);
	assert_int_equal(textfile_read(&out, "/dev/zero", 1000, &why), -EFBIG);
	assert_int_equal(textfile_read(&out, "/", 1000, &why), -EISDIR);
	buf_free(&out);
}

static void test_a_western_code_page_is_not_taken_for_gbk(void **state)
{
	struct buf out = { 0 };
	struct why why;
	struct bytes western = bytes_of_string("a\r\nM\xfcller, \xe9tat");
	assert_int_equal(textfile_decode(&out, western, &why), -EILSEQ);
	assert_non_null(strstr(why.text, "line 2"));
	assert_int_equal(textfile_decode_lossy(&out, western, &why), 0);
	assert_string_equal(buf_string(&out),
			    "a\nM" TEXTFILE_UNKNOWN "ller, " TEXTFILE_UNKNOWN "tat");

	out.len = 0;
	assert_int_equal(textfile_decode(&out, hex("564950 b06c c6b1"), &why), TEXTFILE_GUESSED);
	assert_string_equal(buf_string(&out), "VIP發票");
	buf_free(&out);
}

static void assert_escapes(void (*escape)(struct buf *out, struct bytes text), const char *text,
			   const char *expected)
{
	struct buf out = { 0 };
	escape(&out, bytes_of_string(text));
	assert_string_equal(buf_string(&out), expected);
	buf_free(&out);
}

static void test_text_stays_text(void **state)
{
	assert_escapes(escape_line, "你\r\n\x1b[2J\xc2\x9b\xed\xa0\x80\xe4",
		       "你\\r\\n\\x1b[2J\\xc2\\x9b\\xed\\xa0\\x80\\xe4");
	assert_escapes(escape_csv, "plain", "plain");
	assert_escapes(escape_csv, "a,\"b\"", "\"a,\"\"b\"\"\"");
	assert_escapes(escape_csv, " @SUM(1)", "\"' @SUM(1)\"");
	assert_escapes(escape_csv, "-1+2", "\"'-1+2\"");
	assert_escapes(escape_csv, "a\n=1", "\"a\xef\xbf\xbd=1\"");
}

static void test_a_mark_does_not_let_values_past_unicode_through(void **state)
{
	struct buf out = { 0 };
	struct why why;
	assert_int_equal(textfile_decode(&out, hex("efbbbf 41 0a f49d9d9d"), &why), -EILSEQ);
	assert_string_equal(why.text, "line 2 is not UTF-8 text: save the file as UTF-8");
	buf_free(&out);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_every_encoding_reads_the_same),
		cmocka_unit_test(test_what_is_not_text_is_refused_with_its_line),
		cmocka_unit_test(test_a_mark_does_not_let_values_past_unicode_through),
		cmocka_unit_test(test_a_western_code_page_is_not_taken_for_gbk),
		cmocka_unit_test(test_text_stays_text),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
