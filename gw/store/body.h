/* The content of a message that is too large to travel with it through queues and memory. */
#pragma once

#include "gw/store/store.h"

/* Both go with the shard's next commit. */
void store_body_write(struct store *store, unsigned shard, uint64_t id, struct bytes body,
		      int64_t keep_ms);
void store_body_delete(struct store *store, unsigned shard, uint64_t id);

/* body is borrowed. err is -ENOENT, -EIO while Redis is away, or -EPROTONOSUPPORT. */
typedef void store_body_fn(void *arg, struct bytes body, int err);

void store_body_read(struct store *store, unsigned shard, uint64_t id, store_body_fn *fn,
		     void *arg);
