/* The JSON of osmo-cbc's ECBE interface. A kill has no body: it is a DELETE of the identifier. */
#pragma once

#include "protocols/cbs/order.h"

#define ECBE_PATH "/api/ecbe/v1/message"

/* -ENOTSUP, and why, if ECBE cannot express the write. */
int ecbe_check(const struct cbs_order *order, struct why *why);

/* osmo-cbc passes the period on unconverted: gsm_units makes it units of 1.883 s. */
void ecbe_encode(struct buf *out, const struct cbs_order *order, const char *cbe_name,
		 bool gsm_units);

/* Reads what ecbe_encode() writes, with the period as it stands. -EBADMSG otherwise. */
int ecbe_decode(struct cbs_order *order, struct bytes text, struct why *why);
