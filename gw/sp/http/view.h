/* Messages as SPs see them in JSON. Each function appends one object. */
#pragma once

#include "gw/core/message.h"

/* {"id", "to", "parts"}, for the answer to a POST. */
void view_accepted(struct buf *out, const struct message *message);

/* The state of a message, for GET and DELETE and as a report's `data`. reference may be empty. */
void view_state(struct buf *out, const struct message *message, struct bytes reference);

/* The whole body of the callback for a report or an inbound message. */
void view_callback(struct buf *out, const struct message *message, struct bytes reference);
