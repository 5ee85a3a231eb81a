/* A sorted array of ranges. Prefixes compare as if padded: a start with 0s, an end with 9s. */
#include "routing/gns_table.h"

#include <arpa/inet.h>
#include <stdlib.h>

#include "base/alloc.h"

static int compare_padded(const char *a, char a_pad, const char *b, char b_pad)
{
	for (int i = 0; i < GNS_PREFIX_MAX; i++) {
		int difference = (*a ? *a++ : a_pad) - (*b ? *b++ : b_pad);
		if (difference)
			return difference;
	}
	return 0;
}

static bool read_digits(char *out, size_t size, struct bytes text)
{
	return text.len && bytes_to_string(out, size, text) && !out[strspn(out, "0123456789")];
}

enum gns_result gns_route_read(struct gns_route *route, enum gns_kind kind,
			       const struct gns_pdu *pdu)
{
	*route = (struct gns_route){ .id = pdu->route_id, .port = (uint16_t)pdu->gateway_port };
	struct in_addr ip;
	if (!read_digits(route->gateway, sizeof(route->gateway), pdu->destination_id))
		return GNS_BAD_DESTINATION_ID;
	if (!bytes_to_string(route->ip, sizeof(route->ip), pdu->gateway_ip) ||
	    inet_pton(AF_INET, route->ip, &ip) != 1)
		return GNS_BAD_IP;
	if (!route->port)
		return GNS_BAD_PORT;
	if (!read_digits(route->start, sizeof(route->start),
			 kind == GNS_MT ? pdu->start_id : pdu->sp_code))
		return kind == GNS_MT ? GNS_BAD_START_ID : GNS_BAD_SP_CODE;
	if (!read_digits(route->end, sizeof(route->end),
			 kind == GNS_MT ? pdu->end_id : pdu->sp_code) ||
	    compare_padded(route->start, '0', route->end, '9') > 0)
		return GNS_BAD_END_ID;
	bytes_to_string(route->stamp, sizeof(route->stamp), pdu->time_stamp);
	return GNS_OK;
}

void gns_route_write(struct gns_pdu *pdu, const struct gns_route *route)
{
	pdu->route_id = route->id;
	pdu->destination_id = bytes_of_string(route->gateway);
	pdu->gateway_ip = bytes_of_string(route->ip);
	pdu->gateway_port = route->port;
	pdu->start_id = pdu->sp_code = bytes_of_string(route->start);
	pdu->end_id = bytes_of_string(route->end);
	pdu->time_stamp = bytes_of_string(route->stamp);
}

/* The index after the last route that sorts before, or with, this range. */
static size_t index_after(const struct gns_table *table, const char *start, const char *end)
{
	size_t low = 0, high = table->count;
	while (low < high) {
		size_t middle = low + (high - low) / 2;
		const struct gns_route *route = table->routes[middle];
		int order = compare_padded(route->start, '0', start, '0');
		if (!order && end)
			order = compare_padded(end, '9', route->end, '9');
		if (order <= 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* The count if there is none. */
static size_t index_of(const struct gns_table *table, uint32_t id)
{
	size_t i = id > table->highest_id ? table->count : 0;
	while (i < table->count && table->routes[i]->id != id)
		i++;
	return i;
}

const struct gns_route *gns_table_get(const struct gns_table *table, uint32_t id)
{
	size_t i = index_of(table, id);
	return i < table->count ? table->routes[i] : NULL;
}

void gns_table_remove(struct gns_table *table, uint32_t id)
{
	size_t i = index_of(table, id);
	if (i == table->count)
		return;
	free(table->routes[i]);
	memmove(table->routes + i, table->routes + i + 1, (--table->count - i) * sizeof(void *));
}

bool gns_table_put(struct gns_table *table, const struct gns_route *route)
{
	/* Loading the table again finds nearly every route where it was. */
	size_t i = index_after(table, route->start, route->end);
	struct gns_route *same = i ? table->routes[i - 1] : NULL;
	if (same && same->id == route->id) {
		*same = *route;
		return true;
	}
	gns_table_remove(table, route->id);
	if (table->count == GNS_TABLE_MAX)
		return false;
	if (table->count == table->size) {
		table->size = MAX(2 * table->size, 16);
		table->routes = xrealloc(table->routes, table->size * sizeof(void *));
	}
	i = index_after(table, route->start, route->end);
	memmove(table->routes + i + 1, table->routes + i, (table->count++ - i) * sizeof(void *));
	table->routes[i] = xmemdup(route, sizeof(*route));
	table->highest_id = MAX(table->highest_id, route->id);
	return true;
}

void gns_table_sweep(struct gns_table *table, unsigned mark)
{
	size_t kept = 0;
	for (size_t i = 0; i < table->count; i++) {
		if (table->routes[i]->mark == mark)
			table->routes[kept++] = table->routes[i];
		else
			free(table->routes[i]);
	}
	table->count = kept;
}

void gns_table_free(struct gns_table *table)
{
	for (size_t i = 0; i < table->count; i++)
		free(table->routes[i]);
	free(table->routes);
	*table = (struct gns_table){ 0 };
}

const struct gns_route *gns_table_find(const struct gns_table *table, const char *digits)
{
	size_t len = strlen(digits);
	for (size_t i = index_after(table, digits, NULL); i--;) {
		const struct gns_route *route = table->routes[i];
		if (compare_padded(digits, '0', route->end, '9') <= 0 &&
		    len >= strlen(route->start))
			return route;
	}
	return NULL;
}
