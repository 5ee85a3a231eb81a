/* MSRP requests and responses (RFC 4975, 7 and 9). */
#pragma once

#include <sys/types.h>

#include "base/buf.h"

enum {
	MSRP_MAX_HEAD_BYTES = 16 * 1024,
	MSRP_UNKNOWN = -1, /* the "*" of a Byte-Range */

	/* A longer chunk does not state its end, so that a relay may cut it short (7.1.1). */
	MSRP_WHOLE_CHUNK_BYTES = 2048,
};

enum msrp_kind {
	MSRP_SEND,
	MSRP_REPORT,
	MSRP_RESPONSE,
	MSRP_OTHER_METHOD, /* only decoded */
};

enum msrp_failure_report {
	MSRP_FAILURE_YES,
	MSRP_FAILURE_PARTIAL, /* no response, unless it is an error */
	MSRP_FAILURE_NO,
};

enum msrp_flag {
	MSRP_LAST = '$',
	MSRP_MORE = '+',
	MSRP_ABORTED = '#',
};

/* Bytes count from 1, and both ends are included. A start of 0 means that there is no range. */
struct msrp_range {
	int64_t start;
	int64_t end;
	int64_t total;
};

/* Points into the input. What is empty is not encoded. */
struct msrp_frame {
	enum msrp_kind kind;
	struct bytes transaction;
	int status; /* of a response, or of a REPORT */
	struct bytes to_path;
	struct bytes from_path;
	struct bytes message_id;
	struct msrp_range range;
	bool success_report;
	enum msrp_failure_report failure_report;
	struct bytes headers; /* decoded: all lines; to encode: further ones, each with its CRLF */
	struct bytes content_type;
	struct bytes body;
	enum msrp_flag flag;
};

/*
 * Decodes the frame at the front of data and returns its length, or 0 if it is not all there.
 *   -EBADMSG   it is not MSRP; the stream cannot be read further
 *   -EMSGSIZE  its head passes MSRP_MAX_HEAD_BYTES, or its body max_body_bytes
 */
ssize_t msrp_frame_decode(struct msrp_frame *out, struct bytes data, size_t max_body_bytes);

/* The body must not hold the transaction id: give a random one. */
void msrp_frame_encode(struct buf *out, const struct msrp_frame *frame);

/* Appends the response to a request, unless it is a REPORT or has asked for none. */
void msrp_respond(struct buf *out, const struct msrp_frame *request, int status);
