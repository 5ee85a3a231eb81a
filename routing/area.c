/* Shapes to cells. GEOS judges polygons; circles are measured on the sphere, which it cannot do. */
#include "routing/area.h"

#define GEOS_USE_ONLY_R_API
#include <errno.h>
#include <geos_c.h>
#include <math.h>
#include <stdlib.h>

#include "base/alloc.h"

#define EARTH_RADIUS_KM 6371.0088
#define RADIANS (M_PI / 180)

struct search {
	const struct sites *sites;
	bool *chosen; /* for each site */
	GEOSContextHandle_t geos;
};

struct box {
	double south, north, west, east;
};

#define NO_BOX ((struct box){ INFINITY, -INFINITY, INFINITY, -INFINITY })

static void box_add(struct box *box, struct point point)
{
	*box = (struct box){ fmin(box->south, point.lat), fmax(box->north, point.lat),
			     fmin(box->west, point.lon), fmax(box->east, point.lon) };
}

static int site_compare(const void *left, const void *right)
{
	const struct site *a = left, *b = right;
	return (a->position.lat > b->position.lat) - (a->position.lat < b->position.lat);
}

void sites_sort(struct sites *sites)
{
	if (sites->count)
		qsort(sites->items, sites->count, sizeof(*sites->items), site_compare);
}

static size_t first_from(const struct sites *sites, double lat)
{
	size_t low = 0, high = sites->count;
	while (low < high) {
		size_t middle = low + (high - low) / 2;
		if (sites->items[middle].position.lat < lat)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static double distance_km(struct point a, struct point b)
{
	double north = sin((a.lat - b.lat) * RADIANS / 2);
	double east = sin((a.lon - b.lon) * RADIANS / 2);
	double chord = north * north + cos(a.lat * RADIANS) * cos(b.lat * RADIANS) * east * east;
	return 2 * EARTH_RADIUS_KM * asin(fmin(1, sqrt(chord)));
}

static void search_circle(struct search *search, const struct circle *circle)
{
	const struct sites *sites = search->sites;
	double reach = circle->radius_km / EARTH_RADIUS_KM / RADIANS;
	for (size_t i = first_from(sites, circle->centre.lat - reach);
	     i < sites->count && sites->items[i].position.lat <= circle->centre.lat + reach; i++)
		search->chosen[i] =
			search->chosen[i] ||
			distance_km(circle->centre, sites->items[i].position) <= circle->radius_km;
}

/*
 * An edge takes the short way round, so longitudes run on past 180 where it crosses that meridian.
 * NULL if the ring encloses a pole.
 */
static GEOSGeometry *polygon_geometry(GEOSContextHandle_t geos, const struct polygon *polygon,
				      struct box *box)
{
	GEOSCoordSequence *ring = GEOSCoordSeq_create_r(geos, (unsigned)polygon->count, 2);
	*box = NO_BOX;
	double turns = 0;
	for (size_t i = 0; i < polygon->count; i++) {
		struct point point = polygon->points[i];
		double step = i ? point.lon - polygon->points[i - 1].lon : 0;
		if (fabs(step) > 180)
			turns -= copysign(360, step);
		point.lon += turns;
		GEOSCoordSeq_setXY_r(geos, ring, (unsigned)i, point.lon, point.lat);
		box_add(box, point);
	}
	if (turns != 0) {
		GEOSCoordSeq_destroy_r(geos, ring);
		return NULL;
	}
	GEOSGeometry *shell = GEOSGeom_createLinearRing_r(geos, ring);
	return shell ? GEOSGeom_createPolygon_r(geos, shell, NULL, 0) : NULL;
}

static bool holds(GEOSContextHandle_t geos, const GEOSPreparedGeometry *shape,
		  const struct box *box, struct point position)
{
	double lon = position.lon + 360 * ceil((box->west - position.lon) / 360);
	if (lon > box->east)
		return false;
	GEOSGeometry *point = GEOSGeom_createPointFromXY_r(geos, lon, position.lat);
	bool inside = GEOSPreparedIntersects_r(geos, shape, point) == 1;
	GEOSGeom_destroy_r(geos, point);
	return inside;
}

static int search_polygon(struct search *search, const struct polygon *polygon, struct why *why)
{
	const struct sites *sites = search->sites;
	struct box box;
	GEOSGeometry *geometry = polygon_geometry(search->geos, polygon, &box);
	if (!geometry)
		return why_set(why, -EINVAL,
			       "the polygon that starts at %g,%g goes round the globe",
			       polygon->points[0].lat, polygon->points[0].lon);
	const GEOSPreparedGeometry *shape = GEOSPrepare_r(search->geos, geometry);
	for (size_t i = first_from(sites, box.south);
	     i < sites->count && sites->items[i].position.lat <= box.north; i++)
		search->chosen[i] = search->chosen[i] ||
				    holds(search->geos, shape, &box, sites->items[i].position);
	GEOSPreparedGeom_destroy_r(search->geos, shape);
	GEOSGeom_destroy_r(search->geos, geometry);
	return 0;
}

int area_cells(struct place *cells, const struct place *place, const struct sites *sites,
	       struct why *why)
{
	struct search search = { sites, xcalloc(sites->count + 1, sizeof(bool)), GEOS_init_r() };
	int err = 0;
	*cells = (struct place){ 0 };
	for (size_t i = 0; i < place->circle_count; i++)
		search_circle(&search, &place->circles[i]);
	for (size_t i = 0; !err && i < place->polygon_count; i++)
		err = search_polygon(&search, &place->polygons[i], why);
	for (size_t i = 0; !err && i < sites->count; i++)
		if (search.chosen[i])
			err = place_add_cell(cells, &sites->items[i].cell, why);
	for (size_t i = 0; !err && i < place->cell_count; i++)
		err = place_add_cell(cells, &place->cells[i], why);
	GEOS_finish_r(search.geos);
	free(search.chosen);

	place_tidy(cells);
	if (!err && !cells->cell_count)
		return why_set(why, -EINVAL,
			       "none of the cell table's %zu cells lies in the area; in a shape, "
			       "latitude comes first",
			       sites->count);
	return err;
}

static bool covers(const struct place *place, struct cell cell)
{
	struct cell lai = cell;
	lai.ci = CELL_ANY;
	if (!place->cell_count)
		return place->whole_network;
	return bsearch(&cell, place->cells, place->cell_count, sizeof(cell), cell_compare) ||
	       bsearch(&lai, place->cells, place->cell_count, sizeof(cell), cell_compare);
}

static size_t take_evenly(const struct site **out, const struct sites *sites, const bool *marks)
{
	size_t marked = 0, taken = 0;
	for (size_t i = 0; i < sites->count; i++)
		marked += marks[i];
	size_t stride = marked / AREA_SAMPLE_MAX + 1;
	for (size_t i = 0, seen = 0; i < sites->count; i++)
		if (marks[i] && seen++ % stride == 0)
			out[taken++] = &sites->items[i];
	return taken;
}

void area_sample(struct area_sample *sample, const struct place *place, const struct sites *sites)
{
	bool *marks = xcalloc(sites->count + 1, sizeof(*marks));
	struct box box = NO_BOX;
	for (size_t i = 0; i < sites->count; i++)
		if ((marks[i] = covers(place, sites->items[i].cell)))
			box_add(&box, sites->items[i].position);
	sample->inside_count = take_evenly(sample->inside, sites, marks);

	double margin = fmax(fmax(box.north - box.south, box.east - box.west), 0.02);
	for (size_t i = 0; i < sites->count; i++) {
		struct point at = sites->items[i].position;
		marks[i] = !marks[i] && at.lat > box.south - margin &&
			   at.lat < box.north + margin && at.lon > box.west - margin &&
			   at.lon < box.east + margin;
	}
	sample->around_count = take_evenly(sample->around, sites, marks);
	free(marks);
}
