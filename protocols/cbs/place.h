/* Where a broadcast goes: cells, location areas and shapes, with their text forms. */
#pragma once

#include "base/buf.h"
#include "base/why.h"

enum {
	PLACE_POINTS_MAX = 100000, /* of all polygons together */
	PLACE_CIRCLES_MAX = 1000,
	PLACE_CELLS_MAX = 200000,
	CELL_TEXT_SIZE = 32,
};

/* The cell identity of a whole location area. NR's, the longest, has 36 bits. */
#define CELL_ANY ((UINT64_C(1) << 36))

/* A CGI or, with CELL_ANY, a LAI (TS 23.003). MNC 01 is not MNC 001. */
struct cell {
	uint64_t ci;
	uint32_t lac;
	uint16_t mcc;
	uint16_t mnc : 10;
	uint16_t long_mnc : 1;
};

/* WGS 84 degrees. */
struct point {
	double lat, lon;
};

/* Closed: the last point equals the first. */
struct polygon {
	struct point *points;
	size_t count;
};

struct circle {
	struct point centre;
	double radius_km;
};

/* The union of its parts. A zeroed struct is nowhere. */
struct place {
	bool whole_network;
	struct cell *cells;
	struct polygon *polygons;
	struct circle *circles;
	size_t cell_count, polygon_count, circle_count;
	size_t point_count;
};

/* "MCC-MNC-LAC" or "MCC-MNC-LAC-CI", in decimal. */
int cell_parse(struct cell *cell, const char *text, struct why *why);
const char *cell_format(char out[CELL_TEXT_SIZE], const struct cell *cell);
int cell_compare(const void *a, const void *b);

/* CAP's forms: "lat,lon lat,lon …" and "lat,lon radius_km". */
void polygon_format(struct buf *out, const struct polygon *polygon);
void circle_format(struct buf *out, const struct circle *circle);

/*
 * These add to a place, from the text forms above. They fail with -EINVAL, or -EMSGSIZE past a
 * limit, and add nothing then. An open polygon is closed.
 */
int place_parse_cell(struct place *place, const char *text, struct why *why);
int place_parse_polygon(struct place *place, const char *text, struct why *why);
int place_parse_circle(struct place *place, const char *text, struct why *why);
int place_add_cell(struct place *place, const struct cell *cell, struct why *why);

/* Adds a copy of everything in other. */
int place_add(struct place *place, const struct place *other, struct why *why);

/* Sorts the cells, and drops whatever another part already covers or repeats. */
void place_tidy(struct place *place);

bool place_has_shapes(const struct place *place);
bool place_is_empty(const struct place *place);

/* Of two tidy places. */
bool place_equal(const struct place *a, const struct place *b);

/* Leaves an empty place. */
void place_free(struct place *place);

/* The form inside stored records. */
void place_encode(struct buf *out, const struct place *place);
void place_decode(struct place *place, struct reader *r);
