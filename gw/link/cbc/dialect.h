/* What differs between CBCs: what each dialect can say, how it says it, and what answers mean. */
#pragma once

#include "gw/config/config.h"
#include "gw/net/http_client.h"
#include "protocols/cap/write.h"

enum cbc_verdict {
	CBC_DONE,
	CBC_PARTIAL,   /* some cells failed */
	CBC_REFUSED,   /* for good */
	CBC_IN_USE,    /* the CBC already has a message of that name */
	CBC_SPOILT,    /* the CBC keeps the message, and will not send it */
	CBC_NOT_TAKEN, /* it had no effect, and may be tried again */
	CBC_UNKNOWN,   /* it may have taken effect, or may yet */
};

struct cbc_answer {
	enum cbc_verdict verdict;
	struct why detail;
};

/* An order with what the cap dialect needs to name it and its predecessor. */
struct cbc_request {
	struct cbs_order order;
	int64_t sent_ms;
	char old_request_id[CBS_REQUEST_ID_SIZE];
	int64_t old_sent_ms;
};

struct cbc_dialect {
	const char *content_type;
	bool wants_shapes;	 /* rather than the cells that they cover */
	bool one_per_identifier; /* it has no replace, and a kill names only the identifier */

	/* Optional: -ENOTSUP, and why, for a write that it cannot express. */
	int (*check)(const struct cbs_order *order, struct why *why);
	/* Any thread may call it. */
	void (*encode)(struct buf *body, const struct link_conf *conf,
		       const struct cbc_request *request);
	/* Optional: for anything but a POST to the link's URL. */
	void (*aim)(struct http_call_options *call, struct buf *url, const struct cbs_order *order);
	void (*judge)(struct cbc_answer *answer, const struct cbs_order *order,
		      const struct http_answer *http);
};

const struct cbc_dialect *cbc_dialect(const struct link_conf *conf);
