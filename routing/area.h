/* Which cells lie in a shape. */
#pragma once

#include "protocols/cbs/place.h"

struct site {
	struct cell cell;
	struct point position;
};

/* An operator's cells, sorted by latitude. */
struct sites {
	struct site *items;
	size_t count;
};

void sites_sort(struct sites *sites);

/*
 * Fills `cells`, tidy, with the cells of `place` and every cell whose position lies in one of its
 * shapes or on the border. A cell that only reaches into a shape is left out. Fails with -EINVAL
 * if that is none, and -EMSGSIZE past PLACE_CELLS_MAX. The caller frees `cells` either way. It may
 * take long, and may run on any thread.
 */
int area_cells(struct place *cells, const struct place *place, const struct sites *sites,
	       struct why *why);
