/* Multipart bodies and transfer encodings. */
#include "protocols/mime/multipart.h"

#include <ctype.h>
#include <errno.h>

#include "base/base64.h"
#include "base/hex.h"
#include "protocols/mime/header.h"

#define BOUNDARY_MAX 200

struct delimiter {
	size_t start; /* of its "--" */
	size_t end;   /* past its line */
	bool last;
	bool crlf;
};

/* Whether a line that starts with the boundary ends as a delimiter does. */
static bool read_delimiter_end(struct delimiter *d, struct bytes body, size_t at)
{
	d->last = body.len - at >= 2 && !memcmp(body.ptr + at, "--", 2);
	at += d->last ? 2 : 0;
	while (at < body.len && (isblank(body.ptr[at]) || body.ptr[at] == '\r'))
		at++;
	d->crlf = body.ptr[at - 1] == '\r';
	d->end = MIN(at + 1, body.len);
	return at == body.len || body.ptr[at] == '\n' || (d->last && !body.ptr[at]);
}

static bool find_delimiter(struct delimiter *d, struct bytes body, size_t at, struct bytes boundary)
{
	while (body.len - at >= boundary.len + 2) {
		const uint8_t *line = body.ptr + at;
		d->start = at;
		if (!memcmp(line, "--", 2) && !memcmp(line + 2, boundary.ptr, boundary.len) &&
		    read_delimiter_end(d, body, at + 2 + boundary.len))
			return true;
		const uint8_t *end = memchr(line, '\n', body.len - at);
		if (!end)
			break;
		at = (size_t)(end + 1 - body.ptr);
	}
	return false;
}

/*
 * The line end before a delimiter belongs to it. Where delimiters end in bare LF, a CR before that
 * is the last octet of binary content.
 */
static struct mime_part cut_part(struct bytes text, bool crlf)
{
	struct bytes body = text, name, value;
	while (mime_next_header(&body, &name, &value))
		continue;
	struct bytes headers = bytes_of(text.ptr, text.len - body.len);
	size_t blank = 0;
	while (blank < body.len && (isblank(body.ptr[blank]) || body.ptr[blank] == '\r'))
		blank++;
	if (blank < body.len && body.ptr[blank] == '\n')
		body = bytes_of(body.ptr + blank + 1, body.len - blank - 1);
	if (body.len && body.ptr[body.len - 1] == '\n')
		body.len--;
	if (crlf && body.len && body.ptr[body.len - 1] == '\r')
		body.len--;
	return (struct mime_part){ headers, body };
}

int mime_split(struct mime_part *parts, int max, struct bytes content_type, struct bytes body,
	       struct why *why)
{
	struct bytes boundary = mime_parameter(content_type, "boundary");
	if (!boundary.len || boundary.len > BOUNDARY_MAX)
		return why_set(why, -EBADMSG,
			       "a multipart Content-Type needs a boundary of 1 to %d characters",
			       BOUNDARY_MAX);
	if (mime_starts_with(body, "\xEF\xBB\xBF"))
		body = bytes_of(body.ptr + 3, body.len - 3);
	struct delimiter open, close;
	if (!find_delimiter(&open, body, 0, boundary))
		return why_set(why, -EBADMSG, "the body has no line with the boundary --%.*s",
			       (int)boundary.len, boundary.ptr);
	int count = 0;
	for (; !open.last; open = close, count++) {
		if (!find_delimiter(&close, body, open.end, boundary))
			return why_set(why, -EBADMSG, "the body ends before the boundary --%.*s--",
				       (int)boundary.len, boundary.ptr);
		if (count == max)
			return why_set(why, -EBADMSG, "the body has more than %d parts", max);
		parts[count] =
			cut_part(bytes_of(body.ptr + open.end, close.start - open.end), open.crlf);
		if (parts[count].headers.len > MIME_MAX_HEADER_BYTES)
			return why_set(why, -EBADMSG, "the headers of part %d are over %d bytes",
				       count + 1, MIME_MAX_HEADER_BYTES);
	}
	return count;
}

static int decode_quoted_printable(struct buf *out, struct bytes text)
{
	struct reader r = reader_of(text);
	while (r.left) {
		uint8_t c = read_u8(&r);
		if (c != '=') {
			buf_add_u8(out, c);
			continue;
		}
		do
			c = read_u8(&r);
		while (isblank(c) || c == '\r');
		if (c == '\n' || r.failed)
			continue;
		int high = hex_digit(c);
		int low = hex_digit(read_u8(&r));
		if (high < 0 || low < 0)
			return -EINVAL;
		buf_add_u8(out, (uint8_t)(high << 4 | low));
	}
	return 0;
}

int mime_decode_body(struct mime_part *part, struct buf *scratch, struct why *why)
{
	struct bytes name = mime_header(part->headers, "Content-Transfer-Encoding");
	if (!name.len || mime_equal(name, "binary") || mime_equal(name, "8bit") ||
	    mime_equal(name, "7bit"))
		return 0;
	int err;
	if (mime_equal(name, "base64"))
		err = base64_decode(scratch, part->body);
	else if (mime_equal(name, "quoted-printable"))
		err = decode_quoted_printable(scratch, part->body);
	else
		return why_set(why, -EBADMSG, "the Content-Transfer-Encoding %.*s is not supported",
			       (int)name.len, name.ptr);
	if (err)
		return why_set(why, -EBADMSG, "the part is not valid %.*s", (int)name.len,
			       name.ptr);
	part->body = buf_bytes(scratch);
	return 0;
}
