/* MSRP frames. A frame has no length: it ends at a line of dashes and its transaction id. */
#include "protocols/msrp/frame.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>

#include "base/decimal.h"
#include "protocols/mime/header.h"
#include "protocols/msrp/uri.h"
#include "protocols/sdp/sdp.h"

#define DASHES "-------"

enum {
	ID_MAX = 32,
	END_LINE_MAX = sizeof("\r\n" DASHES "$\r\n") + ID_MAX,
};

static const struct {
	int status;
	const char *text;
} comments[] = {
	{ 200, "OK" },
	{ 400, "Bad Request" },
	{ 403, "Forbidden" },
	{ 413, "Stop Sending" },
	{ 415, "Unsupported Media Type" },
	{ 481, "No Such Session" },
	{ 501, "Unknown Method" },
	{ 506, "Session Already Bound" },
};

static struct bytes span(const uint8_t *from, const uint8_t *to)
{
	return bytes_of(from, (size_t)(to - from));
}

static const uint8_t *search(struct bytes text, struct bytes word)
{
	return text.len ? memmem(text.ptr, text.len, word.ptr, word.len) : NULL;
}

static bool is_id(struct bytes text)
{
	for (size_t i = 0; i < text.len; i++)
		if (!isalnum(text.ptr[i]) && (!text.ptr[i] || !strchr(".-+%=", text.ptr[i])))
			return false;
	return text.len && text.len <= ID_MAX;
}

static bool decode_status(int *status, struct bytes text)
{
	uint64_t value;
	if (text.len != 3 || !decimal_parse(&value, text) || value < 100)
		return false;
	*status = (int)value;
	return true;
}

static bool decode_start(struct msrp_frame *frame, struct bytes line)
{
	sdp_next_word(&line);
	frame->transaction = sdp_next_word(&line);
	struct bytes method = sdp_next_word(&line);
	if (decode_status(&frame->status, method))
		frame->kind = MSRP_RESPONSE;
	else if (mime_equal(method, "SEND"))
		frame->kind = MSRP_SEND;
	else
		frame->kind = mime_equal(method, "REPORT") ? MSRP_REPORT : MSRP_OTHER_METHOD;
	return is_id(frame->transaction) && mime_is_token(method);
}

static bool decode_count(int64_t *count, struct bytes text)
{
	uint64_t value;
	*count = MSRP_UNKNOWN;
	if (!decimal_parse(&value, text) || value >= INT64_MAX)
		return mime_equal(text, "*");
	*count = (int64_t)value;
	return true;
}

static bool decode_range(struct msrp_range *range, struct bytes text)
{
	const uint8_t *dash = search(text, bytes_of("-", 1));
	const uint8_t *slash = search(text, bytes_of("/", 1));
	return dash && slash && slash > dash && decode_count(&range->start, span(text.ptr, dash)) &&
	       decode_count(&range->end, span(dash + 1, slash)) &&
	       decode_count(&range->total, span(slash + 1, text.ptr + text.len)) &&
	       range->start > 0;
}

static bool decode_header(struct msrp_frame *frame, struct bytes name, struct bytes value)
{
	if (mime_equal(name, "To-Path")) {
		frame->to_path = value;
	} else if (mime_equal(name, "From-Path")) {
		frame->from_path = value;
	} else if (mime_equal(name, "Message-ID")) {
		frame->message_id = value;
	} else if (mime_equal(name, "Content-Type")) {
		frame->content_type = value;
	} else if (mime_equal(name, "Success-Report")) {
		frame->success_report = mime_equal(value, "yes");
	} else if (mime_equal(name, "Failure-Report") && !mime_equal(value, "yes")) {
		frame->failure_report =
			mime_equal(value, "no") ? MSRP_FAILURE_NO : MSRP_FAILURE_PARTIAL;
	} else if (mime_equal(name, "Byte-Range")) {
		return decode_range(&frame->range, value);
	} else if (mime_equal(name, "Status") && frame->kind == MSRP_REPORT) {
		return mime_equal(sdp_next_word(&value), "000") &&
		       decode_status(&frame->status, sdp_next_word(&value));
	}
	return true;
}

static bool decode_headers(struct msrp_frame *frame)
{
	struct bytes rest = frame->headers, name, value;
	while (mime_next_header(&rest, &name, &value))
		if (!decode_header(frame, name, value))
			return false;
	struct msrp_path path;
	return !rest.len && !msrp_path_decode(&path, frame->to_path) &&
	       !msrp_path_decode(&path, frame->from_path) &&
	       (frame->kind != MSRP_REPORT || frame->status);
}

/* The CRLF before the end line, or NULL. Dashes and the id without a flag are only content. */
static const uint8_t *find_end(struct bytes text, struct bytes transaction)
{
	uint8_t storage[END_LINE_MAX];
	struct writer mark = writer_of(storage, sizeof(storage));
	write_bytes(&mark, bytes_of_string("\r\n" DASHES));
	write_bytes(&mark, transaction);

	const uint8_t *limit = text.ptr + text.len;
	for (const uint8_t *at; (at = search(text, writer_bytes(&mark)));
	     text = span(at + 1, limit)) {
		struct bytes tail = span(at + mark.len, limit);
		if (tail.len >= 3 && tail.ptr[0] && strchr("$+#", tail.ptr[0]) &&
		    !memcmp(tail.ptr + 1, "\r\n", 2))
			return at;
	}
	return NULL;
}

ssize_t msrp_frame_decode(struct msrp_frame *out, struct bytes data, size_t max_body_bytes)
{
	*out = (struct msrp_frame){ 0 };
	if (!data.len)
		return 0;
	if (memcmp(data.ptr, "MSRP ", MIN(data.len, 5)) != 0)
		return -EBADMSG;
	size_t limit = MSRP_MAX_HEAD_BYTES + max_body_bytes + END_LINE_MAX;
	data.len = MIN(data.len, limit);
	const uint8_t *start_end = search(data, bytes_of("\r\n", 2));
	if (start_end && !decode_start(out, span(data.ptr, start_end)))
		return -EBADMSG;
	const uint8_t *end =
		start_end ? find_end(span(start_end + 2, data.ptr + data.len), out->transaction)
			  : NULL;
	if (!end)
		return data.len == limit ? -EMSGSIZE : 0;

	const uint8_t *blank = search(span(start_end + 2, end + 2), bytes_of("\r\n\r\n", 4));
	out->headers = span(start_end + 2, (blank ? blank : end) + 2);
	if (blank && blank + 4 < end)
		out->body = span(blank + 4, end);
	if (out->headers.ptr + out->headers.len - data.ptr > MSRP_MAX_HEAD_BYTES ||
	    out->body.len > max_body_bytes)
		return -EMSGSIZE;
	const uint8_t *flag = end + strlen("\r\n" DASHES) + out->transaction.len;
	out->flag = *flag;
	return decode_headers(out) ? flag + 3 - data.ptr : -EBADMSG;
}

static void add_header(struct buf *out, const char *name, struct bytes value)
{
	if (!value.len)
		return;
	buf_add_string(out, name);
	buf_add_string(out, ": ");
	buf_add(out, value);
	buf_add_string(out, "\r\n");
}

static void add_status(struct buf *out, int status)
{
	buf_printf(out, " %03d", status);
	for (size_t i = 0; i < ARRAY_SIZE(comments); i++)
		if (comments[i].status == status)
			buf_printf(out, " %s", comments[i].text);
	buf_add_string(out, "\r\n");
}

static void add_range(struct buf *out, const struct msrp_range *range)
{
	char end[DECIMAL_SIZE], total[DECIMAL_SIZE];
	buf_printf(out, "Byte-Range: %" PRId64 "-%s/%s\r\n", range->start,
		   range->end < 0 ? "*" : decimal_format(end, (uint64_t)range->end),
		   range->total < 0 ? "*" : decimal_format(total, (uint64_t)range->total));
}

void msrp_frame_encode(struct buf *out, const struct msrp_frame *frame)
{
	buf_add_string(out, "MSRP ");
	buf_add(out, frame->transaction);
	if (frame->kind == MSRP_RESPONSE)
		add_status(out, frame->status);
	else
		buf_add_string(out, frame->kind == MSRP_SEND ? " SEND\r\n" : " REPORT\r\n");
	add_header(out, "To-Path", frame->to_path);
	add_header(out, "From-Path", frame->from_path);
	add_header(out, "Message-ID", frame->message_id);
	if (frame->range.start)
		add_range(out, &frame->range);
	if (frame->success_report)
		buf_add_string(out, "Success-Report: yes\r\n");
	if (frame->failure_report != MSRP_FAILURE_YES)
		buf_printf(out, "Failure-Report: %s\r\n",
			   frame->failure_report == MSRP_FAILURE_NO ? "no" : "partial");
	if (frame->kind == MSRP_REPORT) {
		buf_add_string(out, "Status: 000");
		add_status(out, frame->status);
	}
	buf_add(out, frame->headers);
	if (frame->content_type.len) {
		add_header(out, "Content-Type", frame->content_type);
		buf_add_string(out, "\r\n");
		buf_add(out, frame->body);
		buf_add_string(out, "\r\n");
	}
	buf_add_string(out, DASHES);
	buf_add(out, frame->transaction);
	buf_add_u8(out, frame->flag ? (uint8_t)frame->flag : MSRP_LAST);
	buf_add_string(out, "\r\n");
}

void msrp_respond(struct buf *out, const struct msrp_frame *request, int status)
{
	if (request->kind == MSRP_REPORT || request->failure_report == MSRP_FAILURE_NO ||
	    (request->failure_report == MSRP_FAILURE_PARTIAL && status == 200))
		return;
	/* A response goes one hop (7.2). */
	struct bytes from = request->from_path, to = request->to_path;
	struct msrp_frame response = {
		.kind = MSRP_RESPONSE,
		.transaction = request->transaction,
		.status = status,
		.to_path = sdp_next_word(&from),
		.from_path = sdp_next_word(&to),
	};
	msrp_frame_encode(out, &response);
}
