/* An order as a CAP 1.2 alert, for a CBC that maps shapes to cells and pages the text itself. */
#pragma once

#include "protocols/cbs/order.h"

/* What names an alert. The identifier of the one being written is the order's request_id. */
struct cap_envelope {
	const char *sender;
	int64_t sent_ms;
	const char *old_identifier; /* of the alert that a replace or a kill refers to */
	int64_t old_sent_ms;
};

/* -ENOTSUP, and why, if CAP cannot express the write. */
int cap_order_check(const struct cbs_order *order, struct why *why);

/* A write is an Alert or Update, a kill a Cancel, and a link test an Alert of status Test. */
void cap_order_encode(struct buf *out, const struct cbs_order *order,
		      const struct cap_envelope *envelope);
