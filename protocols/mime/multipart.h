/*
 * Multipart bodies (RFC 2046). A preamble, an epilogue, bare LF, no line end after the last
 * delimiter and no blank line after a part's headers are all accepted.
 */
#pragma once

#include "base/buf.h"
#include "base/why.h"

#define MIME_MAX_HEADER_BYTES 8192 /* of one part */

/* Points into the input. */
struct mime_part {
	struct bytes headers;
	struct bytes body;
};

/* Fills up to max parts and returns how many there are, or -EBADMSG. */
int mime_split(struct mime_part *parts, int max, struct bytes content_type, struct bytes body,
	       struct why *why);

/*
 * Undoes the Content-Transfer-Encoding. The body then points into scratch if it had one; the caller
 * frees that. -EBADMSG for an unknown or broken encoding.
 */
int mime_decode_body(struct mime_part *part, struct buf *scratch, struct why *why);
