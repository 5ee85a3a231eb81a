/*
 * Finds a parked message from the id that its SMSC gave. A receipt does not tell the account, so an
 * entry lies in the shard of that id, and is written in a step of its own before the message parks.
 */
#pragma once

#include "gw/store/store.h"

struct smsc_id {
	const char *link;
	const char *id;
};

unsigned smsc_id_shard(const struct smsc_id *key);

/* These go with the next commit of that shard. An entry that is never removed expires. */
void smsc_id_add(struct store *store, const struct smsc_id *key, unsigned message_shard,
		 uint64_t message_id, int64_t keep_ms);
void smsc_id_remove(struct store *store, const struct smsc_id *key);

/* err is -ENOENT, or -EIO if Redis is away. */
typedef void smsc_id_fn(void *arg, unsigned message_shard, uint64_t message_id, int err);

/* Asks as that shard's next commit leaves. */
void smsc_id_find(struct store *store, const struct smsc_id *key, smsc_id_fn *fn, void *arg);
