/* What the core tells the other nodes of its store, and does with what they tell it. */
#pragma once

#include "gw/core/core.h"

/* An account's connections on this node have changed. */
void others_count_connections(struct account *account, unsigned connections);

/* Its balance was changed outside the commits. */
void others_tell_top_up(const struct account *account);
