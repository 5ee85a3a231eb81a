/*
 * What an SP adapter does with a message that its consumer took: a report (MESSAGE_REPORT), a
 * notice (MESSAGE_NOTICE) or an inbound message (MESSAGE_INBOUND). Each of the last five functions
 * ends the loan. A message is offered until it is confirmed or node.report_hours have passed.
 */
#pragma once

#include "gw/core/core.h"

/*
 * Splits an inbound message for an SP; it cannot fail. Text that is not valid in its coding comes
 * as binary, and a lone part that no longer fits one SMS loses its concatenation element.
 */
void outbox_plan(const struct message *message, const struct sms_profile *profile,
		 struct sms_plan *plan);

/* Queues a notice about no message, in the account's next commit. `extra` tells what it says. */
void outbox_add_notice(struct account *account, enum protocol protocol, struct bytes extra);

/* The SP has all of it. `protocol` is the way it went. */
void outbox_confirm(struct message *message, enum protocol protocol);

/* The connection closed, or had no answer in time: it goes back to the head of its queue. */
void outbox_return(struct message *message);

/* The SP refused it or failed: it is offered again after a delay that grows from 1 s to 10 min. */
void outbox_retry(struct message *message);

/* It is not ready to be told: it is offered again after that long. */
void outbox_wait(struct message *message, int64_t delay_ms);

/* The SP will never take it, as its `code` says. An inbound message ends as failed. */
void outbox_drop(struct message *message, uint32_t code);
