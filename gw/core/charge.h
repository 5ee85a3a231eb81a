/* Prices messages as they are accepted, and settles when they end. Private to the core. */
#pragma once

#include "gw/core/core.h"

/*
 * Prices a message whose link and segments are set, and reserves with message_meter(). It points
 * message->charge at bytes in `space`, which are stored with it, and sets message->receipt if the
 * tariff needs one. In MESSAGE_JOINING its segments are not final, so it reserves for more.
 * Inbound messages do not come here, and have no charge. An accepted message that comes again, with
 * a new text, keeps its price; the caller then gives its old form to charge_undo().
 */
enum refusal charge_accept(struct message *message, struct buf *space, struct why *why);

/* A message that charge_accept() has passed is not accepted after all. */
void charge_undo(const struct message *message);

/* Refuses the whole of `parts` joined parts if it has more segments than they reserved for. */
enum refusal charge_check_joined(struct message *message, unsigned parts, struct why *why);

/* It has moved to another link. To change message->charge, call message_keep_bytes(). */
void charge_rerouted(struct message *message);

/* Sets the amount, currency and rule of its CDR, borrowing from the message. No side effect. */
void charge_cdr(const struct message *message, struct cdr *cdr);

/* Once, in the commit of its final state, with that CDR. */
void charge_settle(const struct message *message, const struct cdr *cdr);
