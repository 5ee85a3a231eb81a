/* Holds docs/configuration.md to the table of settings. With --write it rewrites the page. */
#include <stdio.h>

#include "base/textfile.h"
#include "gw/config/settings.h"
#include "tests/unit/unit.h"

static const char path[] = "docs/configuration.md";
static const char marker[] = "from the table in gw/config/. -->\n";

static void write_values(struct buf *out, const struct setting *setting)
{
	static const char *const kinds[] = {
		[SETTING_TEXT] = "text",	  [SETTING_PATH] = "path",
		[SETTING_BOOL] = "true or false", [SETTING_MONEY] = "amount",
		[SETTING_NETWORK] = "CIDR",	  [SETTING_STATUS] = "command_status",
	};
	buf_add_string(out, setting->list ? "list: " : "");
	if (setting->choices)
		setting_list_choices(out, setting->choices, "`");
	else if (setting->type == SETTING_INT && setting->check)
		buf_add_string(out, "number");
	else if (setting->type == SETTING_INT)
		buf_printf(out, "%d to %d", setting->min, setting->max);
	else if (setting->names)
		buf_printf(out, "%s name", setting->names->name);
	else if (setting->max && setting->type == SETTING_TEXT)
		buf_printf(out, "up to %d bytes", setting->max);
	else
		buf_add_string(out, kinds[setting->type]);
}

static void write_fallback(struct buf *out, const char *type, const char *fallback)
{
	if (!fallback || !*fallback)
		return;
	buf_printf(out, "%s%s`", type, *type ? ": " : "");
	for (const char *c = fallback; *c; c++)
		buf_add(out, *c == ' ' ? bytes_of_string("`, `") : bytes_of(c, 1));
	buf_add_string(out, "` ");
}

static void write_row(struct buf *out, const struct section *section, const struct setting *setting)
{
	buf_printf(out, "| `%s` | ", setting->name);
	write_values(out, setting);
	buf_add_string(out, " | ");
	if (setting->required)
		buf_add_string(out, "required ");
	write_fallback(out, "", setting->fallback);
	for (size_t i = 0; setting->fallbacks && section->settings[0].choices[i]; i++)
		write_fallback(out, section->settings[0].choices[i], setting->fallbacks[i]);
	buf_printf(out, "| %s |\n", setting->doc);
}

static void write_table(struct buf *out, const struct section *section, unsigned only)
{
	buf_add_string(out, "\n| setting | values | default | meaning |\n|---|---|---|---|\n");
	for (size_t i = 0; i < section->setting_count; i++)
		if (section->settings[i].only == only)
			write_row(out, section, &section->settings[i]);
}

static void write_types(struct buf *out, const struct setting *type, unsigned only)
{
	const char *names[32] = { 0 };
	for (unsigned i = 0, count = 0; type->choices[i]; i++)
		if (only & BIT(i))
			names[count++] = type->choices[i];
	buf_printf(out, "\n### For %s ", type->name);
	setting_list_choices(out, names, "");
	buf_add_u8(out, '\n');
}

static void write_section(struct buf *out, const struct section *section)
{
	buf_printf(out, "\n## %s%s\n\n%s\n", section->name, section->object_size ? " \"NAME\"" : "",
		   section->doc);
	write_table(out, section, 0);
	for (size_t i = 0; i < section->setting_count; i++) {
		unsigned only = section->settings[i].only;
		size_t first = 0;
		while (section->settings[first].only != only)
			first++;
		if (only && first == i) {
			write_types(out, &section->settings[0], only);
			write_table(out, section, only);
		}
	}
}

static void make_page(struct buf *out, const char *old)
{
	const char *end = strstr(old, marker);
	assert_non_null(end);
	buf_add(out, bytes_of(old, (size_t)(end - old) + strlen(marker)));
	for (size_t i = 0; i < SECTION_COUNT; i++)
		write_section(out, sections[i]);
}

static void test_page_matches_the_table(void **state)
{
	bool rewrite = *(bool *)*state;
	struct buf old = { 0 }, page = { 0 };
	assert_int_equal(textfile_read(&old, path, 1 << 20, NULL), 0);
	make_page(&page, buf_string(&old));
	bool same = bytes_equal(buf_bytes(&old), buf_bytes(&page));
	if (rewrite) {
		FILE *file = fopen(path, "w");
		assert_non_null(file);
		assert_int_equal(fwrite(page.ptr, page.len, 1, file), 1);
		assert_int_equal(fclose(file), 0);
	}
	buf_free(&old);
	buf_free(&page);
	if (!same && !rewrite)
		fail_msg("%s is out of date: run `make docs`", path);
}

int main(int argc, char **argv)
{
	bool rewrite = argc == 2 && !strcmp(argv[1], "--write");
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_prestate(test_page_matches_the_table, &rewrite),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
