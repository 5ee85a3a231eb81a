/* Redis Sentinel: keeps a master at the address that the sentinels give. */
#pragma once

#include "gw/store/master.h"

struct sentinel;

/* A sentinel is of no use, and none has named the master yet. why is a whole sentence. */
typedef void sentinel_lost_fn(void *arg, const char *why, bool refused);

/* access, url and master are borrowed. */
struct sentinel *sentinel_new(struct event_base *base, const struct redis_access *access,
			      const struct store_url *url, struct master *master,
			      sentinel_lost_fn *lost, void *arg);

/* No callback runs. Accepts NULL. */
void sentinel_free(struct sentinel *sentinel);

/* The master cannot be used: looks harder for its successor. */
void sentinel_doubt(struct sentinel *sentinel);
