/* Edit distance that ignores letter case and counts a swap of neighbours as one edit. */
#include "base/nearest.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "base/macros.h"

enum {
	WORD_MAX = 64
};

static bool same(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

static size_t distance(const char *a, size_t a_len, const char *b, size_t b_len)
{
	uint8_t edits[WORD_MAX + 1][WORD_MAX + 1];
	for (size_t i = 0; i <= a_len; i++) {
		for (size_t j = 0; j <= b_len; j++) {
			if (!i || !j) {
				edits[i][j] = (uint8_t)(i + j);
				continue;
			}
			int best = MIN(edits[i - 1][j], edits[i][j - 1]) + 1;
			best = MIN(best, edits[i - 1][j - 1] + !same(a[i - 1], b[j - 1]));
			if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1]))
				best = MIN(best, edits[i - 2][j - 2] + 1);
			edits[i][j] = (uint8_t)best;
		}
	}
	return edits[a_len][b_len];
}

void nearest_offer(struct nearest *nearest, const char *candidate)
{
	const char *word = nearest->word;
	size_t word_len = strlen(word), len = strlen(candidate);
	if (word_len > WORD_MAX || len > WORD_MAX)
		return;
	size_t edits = distance(word, word_len, candidate, len);
	bool contained = MIN(word_len, len) >= 4 &&
			 (strcasestr(candidate, word) || strcasestr(word, candidate));
	if (edits > (word_len + 2) / 3 && !contained)
		return;
	if (!nearest->best || edits < nearest->distance) {
		nearest->best = candidate;
		nearest->distance = edits;
	}
}
