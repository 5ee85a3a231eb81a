/* Edit distance that ignores letter case and counts a swap of neighbours as one edit. */
#include "base/nearest.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "base/macros.h"

enum {
	WORD_MAX = 64
};

/* Packs each UTF-8 character into one number, and returns their count. */
static size_t characters(uint32_t out[WORD_MAX], const char *text)
{
	size_t count = 0;
	for (const uint8_t *c = (const uint8_t *)text; *c; c++) {
		if (count && (*c & 0xc0) == 0x80)
			out[count - 1] = out[count - 1] << 8 | *c;
		else
			out[count++] = (uint32_t)tolower(*c);
	}
	return count;
}

static size_t distance(const uint32_t *a, size_t a_len, const uint32_t *b, size_t b_len)
{
	uint8_t edits[WORD_MAX + 1][WORD_MAX + 1];
	for (size_t i = 0; i <= a_len; i++) {
		for (size_t j = 0; j <= b_len; j++) {
			if (!i || !j) {
				edits[i][j] = (uint8_t)(i + j);
				continue;
			}
			int best = MIN(edits[i - 1][j], edits[i][j - 1]) + 1;
			best = MIN(best, edits[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				best = MIN(best, edits[i - 2][j - 2] + 1);
			edits[i][j] = (uint8_t)best;
		}
	}
	return edits[a_len][b_len];
}

void nearest_offer(struct nearest *nearest, const char *candidate)
{
	const char *word = nearest->word;
	if (strlen(word) > WORD_MAX || strlen(candidate) > WORD_MAX)
		return;
	uint32_t a[WORD_MAX], b[WORD_MAX];
	size_t word_len = characters(a, word), len = characters(b, candidate);
	size_t edits = distance(a, word_len, b, len);
	bool contained = MIN(word_len, len) >= 4 &&
			 (strcasestr(candidate, word) || strcasestr(word, candidate));
	if (edits > (word_len + 2) / 3 && !contained)
		return;
	if (!nearest->best || edits < nearest->distance) {
		nearest->best = candidate;
		nearest->distance = edits;
	}
}

const char *nearest_hint(struct nearest *nearest)
{
	if (!nearest->best)
		return "";
	snprintf(nearest->hint, sizeof(nearest->hint), "; did you mean \"%s\"?", nearest->best);
	return nearest->hint;
}
