/* Strict UTF-8: no overlong form, surrogate or value past U+10FFFF, which iconv lets through. */
#pragma once

#include "base/bytes.h"

/* The length of the character that text starts with, or 0 if there is no valid one. */
size_t utf8_decode(struct bytes text, uint32_t *character);

static inline size_t utf8_length(struct bytes text)
{
	return utf8_decode(text, &(uint32_t){ 0 });
}

/* How many of its first bytes are valid. */
size_t utf8_span(struct bytes text);
bool utf8_is_valid(struct bytes text);
