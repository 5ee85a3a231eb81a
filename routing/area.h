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

enum {
	AREA_SAMPLE_MAX = 1000
};

/* Sites for a drawing, borrowed from the table. Of too many, every nth is taken. */
struct area_sample {
	const struct site *inside[AREA_SAMPLE_MAX];
	const struct site *around[AREA_SAMPLE_MAX];
	size_t inside_count, around_count;
};

/* Finds the sites of a tidy place's cells and location areas, and others near them. */
void area_sample(struct area_sample *sample, const struct place *place, const struct sites *sites);
