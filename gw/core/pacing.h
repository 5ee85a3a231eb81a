/* A link's rate. Nodes that share the link book its time in turn, some milliseconds at a go. */
#pragma once

#include <stdbool.h>

struct trunk;

struct pacing *pacing_new(struct trunk *trunk);
void pacing_free(struct pacing *pacing);

/* Whether a PDU that costs so many parts may go now. If not, the outlet is woken when it may. */
bool pacing_allows(struct trunk *trunk, int cost);

/* The same, and it counts them. */
bool pacing_take(struct trunk *trunk, int cost);
