/* Blocked words and numbers, and the table behind the numbers. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "routing/blocklist.h"
#include "routing/fold.h"
#include "tests/unit/unit.h"

static struct blocklist list;
static struct why why;

static int reset(void **state)
{
	blocklist_free(&list);
	list = (struct blocklist){ 0 };
	return 0;
}

static const char *found(const char *text)
{
	const char *word = blocklist_find_word(&list, bytes_of_string(text));
	return word ? word : "";
}

static void block(const char *word)
{
	assert_int_equal(blocklist_add_word(&list, word, &why), 0);
}

static int read_file(const char *text, bool words)
{
	char path[] = "/tmp/ismg-blocklist-XXXXXX";
	int fd = mkstemp(path);
	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	close(fd);
	int err = words ? blocklist_read_words(&list, path, &why)
			: blocklist_read_numbers(&list, path, "86", &why);
	unlink(path);
	return err;
}

static void test_a_spaced_word_matches_only_as_a_whole(void **state)
{
	block("Casino");
	block("free money");
	assert_string_equal(found("casino"), "Casino");
	assert_string_equal(found("去CASINO888玩"), "Casino");
	assert_string_equal(found("ｃａｓｉｎｏ!"), "Casino");
	assert_string_equal(found("ca\u200bsino"), "Casino");
	assert_string_equal(found("FREE -\n money"), "free money");
	assert_string_equal(found("casinos, occasino, ca sino, carefree money"), "");
	assert_string_equal(found(""), "");
}

static void test_letter_case_is_ignored_beyond_ascii(void **state)
{
	block("казино");
	assert_string_equal(found("КАЗИНО"), "казино");
	assert_string_equal(found("казиноман"), "");
}

static void test_chinese_matches_across_symbols_but_not_across_clauses(void **state)
{
	block("发票");
	assert_string_equal(found("代开发票吗"), "发票");
	assert_string_equal(found("发 *😀票"), "发票");
	assert_string_equal(found("发发票"), "发票");
	assert_string_equal(found("开发，票务。出发。票在发a票"), "");
}

static void test_words_are_found_between_bytes_that_are_not_text(void **state)
{
	block("发票");
	block("casino");
	assert_string_equal(blocklist_find_word(&list, hex("c6 00 e5 e58f91e7a5a8 00 01")), "发票");
	assert_string_equal(blocklist_find_word(&list, hex("ff 636173696e6f 00 85")), "casino");
	assert_null(blocklist_find_word(&list, hex("e58f91 ff e7a5a8 e7a5")));
}

static void test_a_keyword_equals_its_other_spellings_only(void **state)
{
	assert_true(fold_equal(bytes_of_string("TD"), bytes_of_string(" ｔｄ。\n")));
	assert_true(fold_equal(bytes_of_string("退订"), bytes_of_string("！退 订！")));
	assert_false(fold_equal(bytes_of_string("stop"), bytes_of_string("don't stop")));
}

static void test_a_word_that_could_never_match_is_refused_with_its_row(void **state)
{
	assert_int_equal(read_file("# words\r\none,two\r\n\r\n***\r\n", true), -EINVAL);
	assert_non_null(strstr(why.text, "row 4: \"***\" has no letter"));
	assert_string_equal(found("words two"), "two");
}

static void test_numbers_are_blocked_as_routed_however_they_were_written(void **state)
{
	assert_int_equal(read_file("name,phone\nA,138 0013 8000\nB,+44 7700 900123\n", false), 0);
	assert_int_equal(read_file("# none yet\n", false), 0);
	assert_int_equal(read_file("", false), -EINVAL);
	assert_int_equal(read_file("", true), -EINVAL);
	assert_true(blocklist_has_number(&list, "8613800138000"));
	assert_true(blocklist_has_number(&list, "447700900123"));
	assert_false(blocklist_has_number(&list, "13800138000"));
	assert_int_equal(read_file("13800138000\n1.38E+10\n", false), -EINVAL);
	assert_non_null(strstr(why.text, "row 2"));
}

static void test_the_table_keeps_neighbouring_numbers_apart(void **state)
{
	struct countmap map = { 0 };
	char number[16];
	for (int pass = 0; pass < 2; pass++) {
		for (uint32_t i = 0; i < 100000; i++) {
			snprintf(number, sizeof(number), "86139%08u", i);
			uint64_t key = countmap_key("a", number);
			assert_int_equal(countmap_get(&map, key), pass ? i + 1 : 0);
			assert_int_equal(countmap_get(&map, countmap_key("a8", number + 1)), 0);
			countmap_set(&map, key, i + 1);
		}
	}
	assert_int_equal(map.count, 100000);
	countmap_free(&map);
}

int main(void)
{
#define TEST(name) cmocka_unit_test_teardown(name, reset)
	const struct CMUnitTest tests[] = {
		TEST(test_a_spaced_word_matches_only_as_a_whole),
		TEST(test_letter_case_is_ignored_beyond_ascii),
		TEST(test_chinese_matches_across_symbols_but_not_across_clauses),
		TEST(test_words_are_found_between_bytes_that_are_not_text),
		TEST(test_a_keyword_equals_its_other_spellings_only),
		TEST(test_a_word_that_could_never_match_is_refused_with_its_row),
		TEST(test_numbers_are_blocked_as_routed_however_they_were_written),
		TEST(test_the_table_keeps_neighbouring_numbers_apart),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
