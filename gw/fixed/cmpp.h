/* What the CMPP server and the CMPP link have in common: results and status reports. */
#pragma once

#include "gw/fixed/fields.h"
#include "protocols/cmpp/cmpp.h"

enum cmpp_result cmpp_result_of(enum refusal refusal);

/* The report on a message that has ended, naming it msg_id: 71 bytes if wide, else 60. */
struct bytes cmpp_write_report(uint8_t storage[CMPP_MAX_REPORT_SIZE], const struct message *message,
			       uint64_t msg_id, bool wide);

/*
 * Takes the content of a report on something that went out by `trunk`. `done` runs as for
 * receipt_take(); it does not after -EAGAIN, or -EINVAL for a content that cannot be read.
 */
int cmpp_take_report(struct trunk *trunk, struct bytes content, struct completion done,
		     struct why *why);
