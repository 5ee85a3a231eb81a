/* An account's limits on new work: its rate, its backlog and its daily quota. */
#pragma once

#include "gw/core/core.h"

/*
 * How long an adapter should hold the account's next submit back before it asks again: while it is
 * over its rate and is slowed rather than refused, or much is waiting for a commit. 0 means go
 * ahead.
 */
int64_t flow_wait_ms(struct account *account);
