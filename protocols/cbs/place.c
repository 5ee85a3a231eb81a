/* Cells and shapes. */
#include "protocols/cbs/place.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"

#define DIGITS "0123456789"
#define SPACES " \t\r\n"

enum {
	LAC_MAX = 0xFFFFFF,
	RADIUS_MAX_KM = 5000
};

/* Arrays double whenever their count reaches a power of two, so they need no capacity field. */
static void *make_room(void *array, size_t count, size_t size)
{
	return count & (count - 1) ? array : xrealloc(array, (count ? 2 * count : 1) * size);
}

int cell_parse(struct cell *cell, const char *text, struct why *why)
{
	uint64_t value[4] = { [3] = CELL_ANY };
	size_t digits[4] = { 0 }, count = 0;
	const char *at = text;
	for (;; at++) {
		digits[count] = strspn(at, DIGITS);
		value[count] = strtoull(at, NULL, 10);
		at += digits[count++];
		if (*at != '-' || count == 4)
			break;
	}
	if (*at || count < 3 || digits[0] != 3 || digits[1] < 2 || digits[1] > 3 || !digits[2] ||
	    !digits[count - 1])
		return why_set(why, -EINVAL,
			       "\"%.40s\" is not MCC-MNC-LAC or MCC-MNC-LAC-CELL in decimal, "
			       "such as 460-00-4660-22136",
			       text);
	if (value[2] > LAC_MAX || (count == 4 && value[3] >= CELL_ANY))
		return why_set(why, -EINVAL,
			       "\"%.40s\" has too large an area code or cell identity", text);
	*cell = (struct cell){ .mcc = (uint16_t)value[0],
			       .mnc = (uint16_t)value[1],
			       .long_mnc = digits[1] == 3,
			       .lac = (uint32_t)value[2],
			       .ci = value[3] };
	return 0;
}

const char *cell_format(char out[CELL_TEXT_SIZE], const struct cell *cell)
{
	int len = snprintf(out, CELL_TEXT_SIZE, "%03u-%0*u-%" PRIu32, cell->mcc,
			   cell->long_mnc ? 3 : 2, cell->mnc, cell->lac);
	if (cell->ci != CELL_ANY)
		snprintf(out + len, CELL_TEXT_SIZE - (size_t)len, "-%" PRIu64, cell->ci);
	return out;
}

static uint64_t lai_key(const struct cell *cell)
{
	return (uint64_t)cell->mcc << 35 | (uint64_t)cell->long_mnc << 34 |
	       (uint64_t)cell->mnc << 24 | cell->lac;
}

/* A location area sorts before its cells. */
static uint64_t ci_key(const struct cell *cell)
{
	return cell->ci == CELL_ANY ? 0 : cell->ci + 1;
}

int cell_compare(const void *a, const void *b)
{
	if (lai_key(a) != lai_key(b))
		return lai_key(a) < lai_key(b) ? -1 : 1;
	return (ci_key(a) > ci_key(b)) - (ci_key(a) < ci_key(b));
}

/* Seven decimals are a centimetre; CAP has no exponents. */
static void add_decimal(struct buf *out, double value)
{
	long long units = llround(fabs(value) * 1e7);
	buf_printf(out, "%s%lld.%07lld", value < 0 && units ? "-" : "", units / 10000000,
		   units % 10000000);
	while (out->ptr[out->len - 1] == '0')
		out->len--;
	if (out->ptr[out->len - 1] == '.')
		out->len--;
}

static void point_format(struct buf *out, struct point point)
{
	add_decimal(out, point.lat);
	buf_add_u8(out, ',');
	add_decimal(out, point.lon);
}

void polygon_format(struct buf *out, const struct polygon *polygon)
{
	for (size_t i = 0; i < polygon->count; i++) {
		if (i)
			buf_add_u8(out, ' ');
		point_format(out, polygon->points[i]);
	}
}

void circle_format(struct buf *out, const struct circle *circle)
{
	point_format(out, circle->centre);
	buf_add_u8(out, ' ');
	add_decimal(out, circle->radius_km);
}

/* Reads a number and the white space around it. strtod alone would take "nan" and hex too. */
static bool read_decimal(const char **text, double *value)
{
	const char *start = *text + strspn(*text, SPACES);
	size_t len = strspn(start, DIGITS "+-.eE");
	char *end;
	*value = strtod(start, &end);
	*text = end + strspn(end, SPACES);
	return len && end == start + len;
}

static int read_point(const char **text, struct point *point, struct why *why)
{
	const char *start = *text + strspn(*text, SPACES);
	if (!read_decimal(text, &point->lat) || *(*text)++ != ',' ||
	    !read_decimal(text, &point->lon))
		return why_set(why, -EINVAL, "expected latitude,longitude at \"%.30s\"", start);
	if (fabs(point->lat) > 90 || fabs(point->lon) > 180)
		return why_set(why, -EINVAL, "%g,%g is not on the globe; latitude comes first",
			       point->lat, point->lon);
	return 0;
}

static int check_points(size_t count, struct why *why)
{
	if (count <= PLACE_POINTS_MAX)
		return 0;
	return why_set(why, -EMSGSIZE, "the shapes have more than %d points", PLACE_POINTS_MAX);
}

int place_add_cell(struct place *place, const struct cell *cell, struct why *why)
{
	if (place->cell_count == PLACE_CELLS_MAX)
		return why_set(why, -EMSGSIZE,
			       "the area has more than %d cells; name location areas, or \"*\" for "
			       "the whole network",
			       PLACE_CELLS_MAX);
	place->cells = make_room(place->cells, place->cell_count, sizeof(*cell));
	place->cells[place->cell_count++] = *cell;
	return 0;
}

/* Takes the points, also when it fails. */
static int add_polygon(struct place *place, struct polygon polygon, struct why *why)
{
	int err = check_points(place->point_count + polygon.count, why);
	if (err) {
		free(polygon.points);
		return err;
	}
	place->polygons = make_room(place->polygons, place->polygon_count, sizeof(polygon));
	place->polygons[place->polygon_count++] = polygon;
	place->point_count += polygon.count;
	return 0;
}

static int add_circle(struct place *place, struct circle circle, struct why *why)
{
	if (place->circle_count == PLACE_CIRCLES_MAX)
		return why_set(why, -EMSGSIZE, "the area has more than %d circles",
			       PLACE_CIRCLES_MAX);
	place->circles = make_room(place->circles, place->circle_count, sizeof(circle));
	place->circles[place->circle_count++] = circle;
	return 0;
}

int place_parse_cell(struct place *place, const char *text, struct why *why)
{
	struct cell cell;
	int err = cell_parse(&cell, text, why);
	return err ? err : place_add_cell(place, &cell, why);
}

static bool point_equal(struct point a, struct point b)
{
	return a.lat == b.lat && a.lon == b.lon;
}

static void polygon_append(struct polygon *polygon, struct point point)
{
	polygon->points = make_room(polygon->points, polygon->count, sizeof(point));
	polygon->points[polygon->count++] = point;
}

/* False if all its points lie on one line. */
static bool has_surface(const struct polygon *polygon)
{
	const struct point *p = polygon->points;
	for (size_t i = 2; i < polygon->count; i++) {
		double cross = (p[i - 1].lat - p[0].lat) * (p[i].lon - p[0].lon) -
			       (p[i - 1].lon - p[0].lon) * (p[i].lat - p[0].lat);
		if (fabs(cross) > 1e-12)
			return true;
	}
	return false;
}

int place_parse_polygon(struct place *place, const char *text, struct why *why)
{
	struct polygon polygon = { 0 };
	int err;
	do {
		struct point point = { 0 };
		err = read_point(&text, &point, why);
		polygon_append(&polygon, point);
		if (!err)
			err = check_points(polygon.count, why);
	} while (!err && *text);
	if (!err && !has_surface(&polygon))
		err = why_set(why, -EINVAL, "a polygon needs three corners that are not in line");
	if (err) {
		free(polygon.points);
		return err;
	}
	if (!point_equal(polygon.points[0], polygon.points[polygon.count - 1]))
		polygon_append(&polygon, polygon.points[0]);
	return add_polygon(place, polygon, why);
}

int place_parse_circle(struct place *place, const char *text, struct why *why)
{
	struct circle circle = { 0 };
	const char *at = text;
	int err = read_point(&at, &circle.centre, why);
	if (err)
		return err;
	if (!read_decimal(&at, &circle.radius_km) || *at)
		return why_set(why, -EINVAL, "\"%.60s\" is not \"latitude,longitude radius_km\"",
			       text);
	if (circle.radius_km <= 0 || circle.radius_km > RADIUS_MAX_KM)
		return why_set(why, -EINVAL,
			       "the circle \"%.60s\" needs a radius above 0 and up to %d km", text,
			       RADIUS_MAX_KM);
	return add_circle(place, circle, why);
}

int place_add(struct place *place, const struct place *other, struct why *why)
{
	int err = 0;
	place->whole_network |= other->whole_network;
	for (size_t i = 0; !err && i < other->cell_count; i++)
		err = place_add_cell(place, &other->cells[i], why);
	for (size_t i = 0; !err && i < other->polygon_count; i++) {
		struct polygon copy = other->polygons[i];
		copy.points = xmemdup(copy.points, copy.count * sizeof(*copy.points));
		err = add_polygon(place, copy, why);
	}
	for (size_t i = 0; !err && i < other->circle_count; i++)
		err = add_circle(place, other->circles[i], why);
	return err;
}

static int polygon_compare(const void *left, const void *right)
{
	const struct polygon *a = left, *b = right;
	if (a->count != b->count)
		return a->count < b->count ? -1 : 1;
	return memcmp(a->points, b->points, a->count * sizeof(*a->points));
}

static int circle_compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct circle));
}

static void tidy_cells(struct place *place)
{
	qsort(place->cells, place->cell_count, sizeof(*place->cells), cell_compare);
	size_t kept = 1;
	for (size_t i = 1; i < place->cell_count; i++) {
		const struct cell *last = &place->cells[kept - 1], *cell = &place->cells[i];
		if (lai_key(last) != lai_key(cell) ||
		    (last->ci != CELL_ANY && last->ci != cell->ci))
			place->cells[kept++] = *cell;
	}
	place->cell_count = kept;
}

static void tidy_polygons(struct place *place)
{
	qsort(place->polygons, place->polygon_count, sizeof(*place->polygons), polygon_compare);
	size_t kept = 1;
	for (size_t i = 1; i < place->polygon_count; i++) {
		if (polygon_compare(&place->polygons[kept - 1], &place->polygons[i])) {
			place->polygons[kept++] = place->polygons[i];
		} else {
			place->point_count -= place->polygons[i].count;
			free(place->polygons[i].points);
		}
	}
	place->polygon_count = kept;
}

static void tidy_circles(struct place *place)
{
	qsort(place->circles, place->circle_count, sizeof(*place->circles), circle_compare);
	size_t kept = 1;
	for (size_t i = 1; i < place->circle_count; i++)
		if (circle_compare(&place->circles[kept - 1], &place->circles[i]))
			place->circles[kept++] = place->circles[i];
	place->circle_count = kept;
}

void place_tidy(struct place *place)
{
	if (place->whole_network) {
		place_free(place);
		place->whole_network = true;
		return;
	}
	if (place->cell_count)
		tidy_cells(place);
	if (place->polygon_count)
		tidy_polygons(place);
	if (place->circle_count)
		tidy_circles(place);
}

bool place_has_shapes(const struct place *place)
{
	return place->polygon_count || place->circle_count;
}

bool place_is_empty(const struct place *place)
{
	return !place->whole_network && !place->cell_count && !place_has_shapes(place);
}

bool place_equal(const struct place *a, const struct place *b)
{
	struct buf left = { 0 }, right = { 0 };
	place_encode(&left, a);
	place_encode(&right, b);
	bool equal = bytes_equal(buf_bytes(&left), buf_bytes(&right));
	buf_free(&left);
	buf_free(&right);
	return equal;
}

void place_free(struct place *place)
{
	for (size_t i = 0; i < place->polygon_count; i++)
		free(place->polygons[i].points);
	free(place->polygons);
	free(place->circles);
	free(place->cells);
	*place = (struct place){ 0 };
}

/* In units of 1e-7, shifted to be positive. */
static void point_encode(struct buf *out, struct point point)
{
	buf_add_varint(out, (uint64_t)(llround(point.lat * 1e7) + 900000000));
	buf_add_varint(out, (uint64_t)(llround(point.lon * 1e7) + 1800000000));
}

static struct point point_decode(struct reader *r)
{
	struct point point;
	point.lat = ((double)read_varint(r) - 900000000) / 1e7;
	point.lon = ((double)read_varint(r) - 1800000000) / 1e7;
	r->failed |= point.lat > 90 || point.lon > 180;
	return point;
}

void place_encode(struct buf *out, const struct place *place)
{
	buf_add_u8(out, place->whole_network);
	buf_add_varint(out, place->cell_count);
	for (size_t i = 0; i < place->cell_count; i++) {
		buf_add_varint(out, lai_key(&place->cells[i]));
		buf_add_varint(out, place->cells[i].ci);
	}
	buf_add_varint(out, place->polygon_count);
	for (size_t i = 0; i < place->polygon_count; i++) {
		buf_add_varint(out, place->polygons[i].count);
		for (size_t k = 0; k < place->polygons[i].count; k++)
			point_encode(out, place->polygons[i].points[k]);
	}
	buf_add_varint(out, place->circle_count);
	for (size_t i = 0; i < place->circle_count; i++) {
		point_encode(out, place->circles[i].centre);
		buf_add_varint(out, (uint64_t)llround(place->circles[i].radius_km * 1e7));
	}
}

void place_decode(struct place *place, struct reader *r)
{
	*place = (struct place){ .whole_network = read_u8(r) };
	for (uint64_t left = read_varint(r); left && !r->failed; left--) {
		uint64_t key = read_varint(r);
		struct cell cell = { .mcc = (uint16_t)(key >> 35),
				     .long_mnc = key >> 34 & 1,
				     .mnc = key >> 24 & 0x3FF,
				     .lac = key & LAC_MAX,
				     .ci = read_varint(r) };
		r->failed |= place_add_cell(place, &cell, NULL) != 0;
	}
	for (uint64_t left = read_varint(r); left && !r->failed; left--) {
		struct polygon polygon = { 0 };
		for (uint64_t points = read_varint(r); points && !r->failed; points--)
			polygon_append(&polygon, point_decode(r));
		r->failed |= polygon.count < 4;
		r->failed |= add_polygon(place, polygon, NULL) != 0;
	}
	for (uint64_t left = read_varint(r); left && !r->failed; left--) {
		struct circle circle = { .centre = point_decode(r) };
		circle.radius_km = (double)read_varint(r) / 1e7;
		r->failed |= circle.radius_km > RADIUS_MAX_KM || add_circle(place, circle, NULL);
	}
}
