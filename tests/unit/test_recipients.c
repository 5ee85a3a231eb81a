/* Lists of numbers as people save them. */
#include "tests/unit/unit.h"

#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "mgmt/client/recipients.h"

#define TWO "13800138000 13800138001 "

static struct recipients recipients;
static struct why why;

static int reset(void **state)
{
	recipients_free(&recipients);
	recipients = (struct recipients){ 0 };
	return 0;
}

static int read_list(struct bytes content, const char *column)
{
	char path[32];
	int fd = memfd_create("list", 0);
	assert_int_equal(write(fd, content.ptr, content.len), content.len);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	reset(NULL);
	int err = recipients_read(&recipients, path, column, &why);
	close(fd);
	return err;
}

static void assert_recipients(const char *expected)
{
	struct buf all = { 0 };
	for (size_t i = 0; i < recipients.count; i++)
		buf_printf(&all, "%s ", recipients.items[i]);
	assert_string_equal(buf_string(&all), expected);
	buf_free(&all);
}

static void test_forms_of_one_list(void **state)
{
	static const char *const files[] = {
		"13800138000\n13800138001",
		"\xef\xbb\xbf 13800138000 \r\n\r\n# gone: 13900000000\r\n138-0013-8001\r\n",
		"13800138000,13800138001\n",
		"１３８００１３８０００，１３８００１３８００１",
		"\342\200\255138\302\2400013\302\2408000\342\200\254\n'13800138001\n",
		"13800138000.0\n=\"13800138001\"\n",
		"\"13,800,138,000\"\n\"13,800,138,001.00\"\n",
		"13.800.138.000,00;a\n13 800 138 001,0;b\n",
		"1,Ann,13800138000\n2,\"Doe,\nJ\",13800138001\n",
		("sep=;\nList of 2026-03-01\n\nCustomer id;Phone No.\n"
		 "20260001;13800138000\n20260002;13800138001,00\n"),
		("\xd0\xd5\xc3\xfb\t\xca\xd6\xbb\xfa\xba\xc5\n"
		 "\xd5\xc5\t13800138000\n\xc0\xee\t13800138001\n"),
		"1.3800138000E+10\n1.3800138001e+10\n",
		"Zo\xeb|13800138000\nM\xfcller|13800138001\n",
		"name,mobile\n#N/A,13800138000\nBo,13800138001\nTotal,27600276001\n\n",
		"13800138000\n13800138001\n2\n",
		"13800138000\n13800138001\n138 0013 8000\n",
	};
	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		assert_int_equal(read_list(bytes_of_string(files[i]), NULL), 0);
		assert_recipients(TWO);
	}
	assert_int_equal(recipients.repeats, 1);
	assert_int_equal(read_list(hex("fffe 3100 3000 3000 3800 3600 0d00 0a00"), NULL), 0);
	assert_recipients("10086 ");
}

static void test_international_mark_is_kept(void **state)
{
	assert_int_equal(
		read_list(bytes_of_string("+1 (202) 555-0100\n0033 6.12.34.56.00\n"), NULL), 0);
	assert_recipients("+12025550100 +33612345600 ");
}

static void test_column_is_chosen_by_name_or_place(void **state)
{
	struct bytes file =
		bytes_of_string("Home,Work\n13900000000,13800138000\n,13800138001\n1,\n");
	assert_int_equal(read_list(file, "work"), 0);
	assert_recipients(TWO);
	assert_int_equal(recipients.skipped, 1);
	assert_int_equal(read_list(file, "2"), 0);
	assert_recipients(TWO);
	assert_int_equal(read_list(file, "fax"), -EINVAL);
	assert_int_equal(read_list(file, "0"), -EINVAL);
}

static void test_doubt_is_refused_with_its_cause(void **state)
{
	static const char *const cases[][2] = {
		{ "13800138000\n1.38001E+10\n", "row 2: a spreadsheet has rounded" },
		{ "1380013800O\n13800138001\n", "row 1: \"1380013800O\" is not" },
		{ "13800138000\n#N/A\n", "row 2: \"#N/A\" is not" },
		{ "#REF!\n13800138000\n", "row 1: \"#REF!\" is not" },
		{ "13800138000.5\n", "is not one phone number" },
		{ "13800138000\nAnn\n", "row 2: \"Ann\" is not" },
		{ "13800138000 13800138001\n", "is not one phone number" },
		{ "+44 (0)20 7946 0000\n", "(0)" },
		{ "20260001,13800138000\n20260002,13800138001\n", "--column" },
		{ "13800138000\n13800138001,13800138002\n", "row 2: more than one column" },
		{ "phone,mobile\n13800138000,\n", "both \"phone\" and \"mobile\"" },
		{ "13,800,138,000\n", "no column holds" },
		{ "13800138000,\"Ann\n13800138001,Bo\n", "row 1 has a quote" },
		{ "PK\3\4....", "save it as CSV" },
		{ "phone\n", "no numbers" },
	};
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(read_list(bytes_of_string(cases[i][0]), NULL), -EINVAL);
		if (!strstr(why.text, cases[i][1]))
			fail_msg("\"%s\" lacks \"%s\"", why.text, cases[i][1]);
	}
}

static void test_typed_recipients_may_be_aliases(void **state)
{
	assert_int_equal(recipients_add_typed(&recipients, "138 0013 8000, team", &why), 0);
	assert_recipients("13800138000 team ");
	assert_int_equal(recipients_add_typed(&recipients, " ", &why), -EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(test_forms_of_one_list, reset),
		cmocka_unit_test_teardown(test_international_mark_is_kept, reset),
		cmocka_unit_test_teardown(test_column_is_chosen_by_name_or_place, reset),
		cmocka_unit_test_teardown(test_doubt_is_refused_with_its_cause, reset),
		cmocka_unit_test_teardown(test_typed_recipients_may_be_aliases, reset),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
