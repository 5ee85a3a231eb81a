/* Text files as people save them. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

/*
 * Appends the text as UTF-8 with "\n" line ends, no byte-order mark and no NUL. It may be UTF-8,
 * UTF-16 or UTF-32; what is none of these is read as GB18030, which covers GBK, unless it looks
 * like a Western code page. Returns 0, or TEXTFILE_GUESSED if it was read as GB18030, which no mark
 * confirms, or -EILSEQ with a cause that starts "line N ".
 */
int textfile_decode(struct buf *out, struct bytes raw, struct why *why);

/*
 * The same for text of which only the ASCII may matter. In a line that is in no known encoding,
 * every other byte becomes TEXTFILE_UNKNOWN.
 */
int textfile_decode_lossy(struct buf *out, struct bytes raw, struct why *why);

#define TEXTFILE_UNKNOWN "\xef\xbf\xbd"
#define TEXTFILE_UNKNOWN_CAUSE "is not UTF-8, UTF-16 or GBK text: save the file as UTF-8"

/* Reads and decodes a file or pipe. -EFBIG past max_bytes. `why` does not repeat the path. */
int textfile_read(struct buf *out, const char *path, size_t max_bytes, struct why *why);
int textfile_read_lossy(struct buf *out, const char *path, size_t max_bytes, struct why *why);

/* Appends the bytes of a file or pipe as they are. Fails like textfile_read(). */
int textfile_read_raw(struct buf *out, const char *path, size_t max_bytes, struct why *why);

enum {
	TEXTFILE_GUESSED = 1
};
