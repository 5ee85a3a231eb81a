/* Blocked numbers and words. */
#include "routing/blocklist.h"

#include <errno.h>
#include <sys/stat.h>

#include "base/textfile.h"
#include "protocols/sheet.h"
#include "routing/fold.h"
#include "routing/number.h"
#include "routing/number_file.h"

#define WORD_FILE_BYTES_MAX ((size_t)16 << 20)

struct number_sink {
	struct blocklist *list;
	const char *country_code;
};

void blocklist_free(struct blocklist *list)
{
	countmap_free(&list->numbers);
	strmap_free(&list->words);
	strmap_free(&list->starts);
	arena_free(&list->memory);
}

/* A failed export leaves such a file, which would unblock everything without a word. */
static int refuse_if_empty(const char *path, struct why *why)
{
	struct stat file;
	if (stat(path, &file) || !S_ISREG(file.st_mode) || file.st_size)
		return 0;
	return why_set(why, -EINVAL, "%s: it is empty; if that is meant, put a # line in it", path);
}

static int add_number(void *arg, const char *text, struct why *why)
{
	const struct number_sink *sink = arg;
	struct number number;
	int err = number_parse(&number, bytes_of_string(text), false, sink->country_code, why);
	if (err)
		return err;
	countmap_set(&sink->list->numbers, countmap_key("", number.digits), 1);
	if (sink->list->numbers.count > BLOCKLIST_NUMBERS_MAX)
		return why_set(why, -E2BIG, "there are more than %d blocked numbers",
			       BLOCKLIST_NUMBERS_MAX);
	return 0;
}

int blocklist_read_numbers(struct blocklist *list, const char *path, const char *country_code,
			   struct why *why)
{
	struct number_file file = {
		.take = add_number,
		.arg = &(struct number_sink){ list, country_code },
		.advice = "head only the right one \"phone\"",
	};
	int err = refuse_if_empty(path, why);
	return err ? err : number_file_read(&file, path, why);
}

bool blocklist_has_number(const struct blocklist *list, const char *digits)
{
	return list->numbers.count && countmap_get(&list->numbers, countmap_key("", digits));
}

int blocklist_check_word(const char *word, struct why *why)
{
	if (strlen(word) > BLOCKLIST_WORD_BYTES_MAX)
		return why_set(why, -EINVAL, "a word has at most %d bytes",
			       BLOCKLIST_WORD_BYTES_MAX);
	if (fold_equal(bytes_of_string(word), bytes_of(NULL, 0)))
		return why_set(why, -EINVAL, "\"%s\" has no letter or digit", word);
	return 0;
}

static size_t next_boundary(struct bytes text, size_t at)
{
	do
		at++;
	while (at < text.len && (text.ptr[at] & 0xc0) == 0x80);
	return at;
}

int blocklist_add_word(struct blocklist *list, const char *word, struct why *why)
{
	int err = blocklist_check_word(word, why);
	if (err)
		return err;
	if (list->words.count == BLOCKLIST_WORDS_MAX)
		return why_set(why, -E2BIG, "there are more than %d blocked words",
			       BLOCKLIST_WORDS_MAX);
	struct buf folded = { 0 };
	fold_text(&folded, bytes_of_string(word));
	struct bytes key = buf_bytes(&folded);
	const char *written = arena_copy(&list->memory, bytes_of_string(word));
	strmap_add(&list->words, key, written);
	for (size_t end = 0; end < key.len;) {
		end = next_boundary(key, end);
		strmap_add(&list->starts, bytes_of(key.ptr, end), written);
	}
	buf_free(&folded);
	return 0;
}

static int add_row(struct blocklist *list, const struct sheet *sheet, size_t row, struct why *why)
{
	const char *cell = sheet_cell(sheet, row, 0);
	if (cell && *cell == '#')
		return 0;
	for (; cell; cell = sheet_next(sheet, row, cell)) {
		if (strstr(cell, TEXTFILE_UNKNOWN))
			return why_set(why, -EINVAL, "line %zu " TEXTFILE_UNKNOWN_CAUSE, row + 1);
		if (*cell && blocklist_add_word(list, cell, why))
			return why_set(why, -EINVAL, "row %zu: %s", row + 1, why->text);
	}
	return 0;
}

int blocklist_read_words(struct blocklist *list, const char *path, struct why *why)
{
	if (refuse_if_empty(path, why))
		return -EINVAL;
	struct sheet sheet = { 0 };
	int err = sheet_read(&sheet, path, WORD_FILE_BYTES_MAX, why);
	for (size_t row = 0; !err && row < sheet.row_count; row++)
		err = add_row(list, &sheet, row, why);
	sheet_free(&sheet);
	return err ? why_set(why, err, "%s: %s", path, why->text) : 0;
}

static const char *word_at(const struct blocklist *list, struct bytes text)
{
	const char *word = NULL;
	for (size_t end = 0; !word && end < text.len;) {
		end = next_boundary(text, end);
		if (!strmap_find(&list->starts, bytes_of(text.ptr, end)))
			break;
		word = strmap_find(&list->words, bytes_of(text.ptr, end));
	}
	return word;
}

const char *blocklist_find_word(const struct blocklist *list, struct bytes text)
{
	struct buf folded = { 0 };
	fold_text(&folded, text);
	const char *word = NULL;
	for (size_t at = 0; !word && at < folded.len; at = next_boundary(buf_bytes(&folded), at))
		word = word_at(list, bytes_of(folded.ptr + at, folded.len - at));
	buf_free(&folded);
	return word;
}
