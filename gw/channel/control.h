/* A file's transfer outlives its message, which ends when it has been sent once. */
#pragma once

#include "gw/broadcast/sp.h"

/* As broadcast_query_message(), but -ENOENT until a link has taken the message. */
void channel_query_file(struct account *account, uint64_t id, broadcast_status_fn *fn, void *arg);

/* As broadcast_cancel_message(), but likewise -ENOENT; and -EIO while Redis is away. */
void channel_cancel_file(struct account *account, uint64_t id, struct completion done);

/* Valid in the call. Each list has a receiver's name and a NUL for each. */
struct channel_receivers {
	int64_t wait_ms; /* not 0 while reports may still come: ask again after that long */
	struct bytes successful;
	struct bytes unsuccessful;
};

/* receivers is NULL while Redis is away. */
typedef void channel_receivers_fn(void *arg, const struct channel_receivers *receivers);

/* What the reception reports say of the file of a message that has ended. */
void channel_read_receivers(const struct message *report, channel_receivers_fn *fn, void *arg);
