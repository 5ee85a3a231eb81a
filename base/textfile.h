/* Text files as people save them. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

/*
 * Appends the text as UTF-8 with "\n" line ends, no byte-order mark and no NUL. It may be UTF-8,
 * UTF-16 or UTF-32; what is none of these is read as GB18030, which covers GBK. Returns 0, or
 * TEXTFILE_GUESSED if it was read as GB18030, which no mark confirms, or -EILSEQ with a cause that
 * starts "line N ".
 */
int textfile_decode(struct buf *out, struct bytes raw, struct why *why);

/* Reads and decodes a file or pipe. -EFBIG past max_bytes. `why` does not repeat the path. */
int textfile_read(struct buf *out, const char *path, size_t max_bytes, struct why *why);

/* Appends the bytes of a file or pipe as they are. Fails like textfile_read(). */
int textfile_read_raw(struct buf *out, const char *path, size_t max_bytes, struct why *why);

enum {
	TEXTFILE_GUESSED = 1
};
