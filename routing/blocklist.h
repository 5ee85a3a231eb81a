/* The numbers that no message may go to, and the words that none may hold. */
#pragma once

#include "base/arena.h"
#include "base/countmap.h"
#include "base/strmap.h"
#include "base/why.h"

enum {
	BLOCKLIST_NUMBERS_MAX = 10000000,
	BLOCKLIST_WORDS_MAX = 100000,
	BLOCKLIST_WORD_BYTES_MAX = 100,
};

/* Zeroed is empty. */
struct blocklist {
	struct countmap numbers;
	struct strmap words;  /* as written, by their folded form */
	struct strmap starts; /* every beginning of a folded word */
	struct arena memory;
};

void blocklist_free(struct blocklist *list);

/* These add a list or CSV file. why names the file and the row. country_code may be NULL. */
int blocklist_read_numbers(struct blocklist *list, const char *path, const char *country_code,
			   struct why *why);
int blocklist_read_words(struct blocklist *list, const char *path, struct why *why);

/* Whether a word or keyword can ever match: it needs a letter or digit, and has a longest size. */
int blocklist_check_word(const char *word, struct why *why);
int blocklist_add_word(struct blocklist *list, const char *word, struct why *why);

/* digits are as routed (routing/number.h). */
bool blocklist_has_number(const struct blocklist *list, const char *digits);

/* A blocked word in the UTF-8 text, as it was listed, or NULL. routing/fold.h has the rules. */
const char *blocklist_find_word(const struct blocklist *list, struct bytes text);
