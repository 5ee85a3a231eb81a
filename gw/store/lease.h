/* Work that one node at a time does. A lease passes on when it is given up or its holder goes. */
#pragma once

#include "gw/store/nodes.h"

struct lease;

/* lease_is_held() or lease_holder() has changed. */
typedef void lease_fn(void *arg);

/* Not wanted at first. The name is copied; fn may be NULL. */
struct lease *lease_new(struct nodes *nodes, const char *name, lease_fn *fn, void *arg);

/* Only once the store is idle. */
void lease_free(struct lease *lease);

/* Giving it up takes effect at once, without a call of fn. */
void lease_want(struct lease *lease, bool wanted);

/* The holder must also ask nodes_may_act() before each thing that it does. */
bool lease_is_held(const struct lease *lease);

/* The gateway code of its holder as last seen, or "". */
const char *lease_holder(const struct lease *lease);
