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
	else if (setting->type == SETTING_REFERENCE)
		buf_printf(out, "name of a %s", sections[setting->target]->name);
	else if (setting->max)
		buf_printf(out, "up to %d bytes", setting->max);
	else
		buf_add_string(out, kinds[setting->type]);
}

static void write_row(struct buf *out, const struct setting *setting)
{
	buf_printf(out, "| `%s` | ", setting->name);
	write_values(out, setting);
	buf_add_string(out, " | ");
	if (setting->required)
		buf_add_string(out, "required ");
	if (setting->fallback && *setting->fallback) {
		buf_add_u8(out, '`');
		for (const char *c = setting->fallback; *c; c++)
			buf_add(out, *c == ' ' ? bytes_of_string("`, `") : bytes_of(c, 1));
		buf_add_string(out, "` ");
	}
	buf_printf(out, "| %s |\n", setting->doc);
}

static void write_table(struct buf *out, const struct section *section, unsigned only)
{
	buf_add_string(out, "\n| setting | values | default | meaning |\n|---|---|---|---|\n");
	for (size_t i = 0; i < section->setting_count; i++)
		if (!section->settings[i].unsupported && section->settings[i].only == only)
			write_row(out, &section->settings[i]);
}

static void write_section(struct buf *out, const struct section *section)
{
	buf_printf(out, "\n## %s%s\n\n%s\n", section->name, section->object_size ? " \"NAME\"" : "",
		   section->doc);
	write_table(out, section, 0);
	unsigned types = 0;
	for (size_t i = 0; i < section->setting_count; i++)
		types |= section->settings[i].only;
	for (unsigned type = 0; types >> type; type++) {
		const struct setting *first = &section->settings[0];
		buf_printf(out, "\n### %s = \"%s\"\n", first->name, first->choices[type]);
		write_table(out, section, BIT(type));
	}
}

static void write_unsupported(struct buf *out, const struct section *section)
{
	for (size_t i = 0; i < section->setting_count; i++) {
		const struct setting *setting = &section->settings[i];
		if (!setting->unsupported && !setting->unsupported_choices)
			continue;
		buf_printf(out, "- `%s.%s`", section->name, setting->name);
		if (setting->unsupported_choices) {
			buf_add_string(out, " set to ");
			setting_list_choices(out, setting->unsupported_choices, "`");
		} else if (setting->fallback) {
			buf_printf(out, " other than `%s`", setting->fallback);
		}
		buf_add_u8(out, '\n');
	}
}

static void make_page(struct buf *out, const char *old)
{
	const char *end = strstr(old, marker);
	assert_non_null(end);
	buf_add(out, bytes_of(old, (size_t)(end - old) + strlen(marker)));
	for (size_t i = 0; i < SECTION_COUNT; i++)
		write_section(out, sections[i]);
	buf_add_string(out, "\n## Not supported\n\nThis release refuses these by name:\n\n");
	for (size_t i = 0; i < SECTION_COUNT; i++)
		write_unsupported(out, sections[i]);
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
