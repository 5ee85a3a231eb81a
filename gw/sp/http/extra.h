/* What this adapter stores with a message, as its `extra`, for the sake of the report. */
#pragma once

#include "base/buf.h"

struct http_extra {
	struct bytes reference; /* of /v1/messages */

	/* Of sendsms. With a dlr_url the report goes there, and not to callback_url. */
	struct bytes dlr_url;
	unsigned dlr_mask;
	struct bytes account;
};

/* Appends nothing if there is nothing to keep. */
void http_extra_encode(struct buf *out, const struct http_extra *extra);

/* The result borrows from data. -EPROTONOSUPPORT if a later release wrote it, or -EBADMSG. */
int http_extra_decode(struct http_extra *out, struct bytes data);
