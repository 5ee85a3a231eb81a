/* Text in a character set that its sender names. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

/*
 * Appends it as UTF-8. The name is any that iconv knows, in any letter case. GB2312 and GBK are
 * read as GB18030, and UTF-16 or UCS-2 without a byte-order mark as big-endian. -ENOTSUP for an
 * unknown name, -EILSEQ if the text is not in it; what was valid has then been appended.
 */
int charset_to_utf8(struct buf *out, struct bytes text, const char *name, struct why *why);

/* Takes a byte-order mark off the text and returns the name of its charset, or else NULL. */
const char *charset_take_mark(struct bytes *text);

static inline bool charset_is_ascii(struct bytes text)
{
	uint64_t all = 0, word;
	size_t i = 0;
	for (; i + sizeof(word) <= text.len; i += sizeof(word)) {
		memcpy(&word, text.ptr + i, sizeof(word));
		all |= word;
	}
	for (; i < text.len; i++)
		all |= text.ptr[i];
	return !(all & UINT64_C(0x8080808080808080));
}
