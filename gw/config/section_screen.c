/* The settings of what no message may go to or hold. */
#include "gw/config/build.h"

static const struct setting screen_settings[] = {
	{ FIELD(screen_conf, blocked_number_files, PATH), .list = true,
	  .doc = "Lists or CSV files of numbers that no message goes to." },
	{ FIELD(screen_conf, blocked_words, TEXT), .list = true, .check = blocklist_check_word,
	  .doc = "Words that no text may hold." },
	{ FIELD(screen_conf, blocked_word_files, PATH), .list = true,
	  .doc = "Files of such words, one on each line." },
	{ FIELD(screen_conf, max_numbers, INT), .fallback = "2000000", .min = 1, .max = 100000000,
	  .doc = "The most opt-outs, and the most recipients counted in a day, that the gateway "
		 "keeps in memory." },
};

static void finish_screen(struct build *build, void *object)
{
	struct screen_conf *screen = object;
	struct blocklist *list = &build->config->index->file->blocklist;
	const char *country_code = build->config->node.country_code;
	struct why why;
	screen->blocklist = list;
	if (!build_reads_files(build))
		return;
	for (size_t i = 0; i < screen->blocked_number_files.count; i++)
		if (blocklist_read_numbers(list, screen->blocked_number_files.items[i],
					   country_code, &why))
			build_error(build, "blocked_number_files", "%s", why.text);
	for (size_t i = 0; i < screen->blocked_words.count; i++)
		if (blocklist_add_word(list, screen->blocked_words.items[i], &why))
			build_error(build, "blocked_words", "%s", why.text);
	for (size_t i = 0; i < screen->blocked_word_files.count; i++)
		if (blocklist_read_words(list, screen->blocked_word_files.items[i], &why))
			build_error(build, "blocked_word_files", "%s", why.text);
}

const struct section screen_section = {
	"screen",
	"Numbers and words that no message may go to or hold: see [screening](screening.md).",
	SETTINGS(screen_settings),
	.offset = offsetof(struct config, screen),
	.finish = finish_screen,
};
