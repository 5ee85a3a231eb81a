/* An account's limits on new work: its rate, its backlog and its daily quota. */
#pragma once

#include "gw/core/core.h"

/*
 * For an account that is slowed rather than refused when over its rate: how long an adapter should
 * hold its next submit back before it asks again. 0 means go ahead.
 */
int64_t flow_wait_ms(struct account *account);

/* Messages accepted and not yet sent, scheduled ones included, and the parts accepted today. */
int64_t flow_backlog(struct account *account);
int64_t flow_parts_today(struct account *account);
