/* Keeps the table of routes: from answers, from pushed updates, and by loading all of it. */
#include "gw/link/gns/gns.h"
#include "gw/net/timer.h"

static const char *const kind_names[] = { "MT", "MO" };

static const char *name_of(const struct gns *gns)
{
	return gns->uplink.link.conf->name;
}

enum gns_result gns_learn(struct gns *gns, struct gns_route *route, enum gns_kind kind,
			  const struct gns_pdu *pdu)
{
	enum gns_result result = gns_route_read(route, kind, pdu);
	if (result) {
		log_warn("link %s: ignored %s route %u: %s", name_of(gns), kind_names[kind],
			 pdu->route_id, gns_result_name(result));
		return result;
	}
	route->mark = gns->mark;
	const struct link_conf *peer = gns_peer(gns, route->gateway);
	if (peer)
		gns_suggest_address(gns, peer, route, true);
	if (gns_table_put(&gns->tables[kind], route))
		return GNS_OK;
	log_warn("link %s: %d routes are kept at most; the GNS is asked each time for others",
		 name_of(gns), GNS_TABLE_MAX);
	return GNS_UPDATE_FAILED;
}

static bool is_older(struct bytes stamp, const struct gns_route *route)
{
	return route && stamp.len && stamp.len == strlen(route->stamp) &&
	       memcmp(stamp.ptr, route->stamp, stamp.len) < 0;
}

enum gns_result gns_on_push(struct gns *gns, const struct gns_pdu *pdu)
{
	enum gns_kind kind = pdu->command_id == GNS_PUSH_MO_ROUTE_UPDATE ? GNS_MO : GNS_MT;
	if (pdu->update_type > GNS_CHANGE)
		return GNS_BAD_UPDATE_TYPE;
	if (is_older(pdu->time_stamp, gns_table_get(&gns->tables[kind], pdu->route_id)))
		return GNS_OLDER;
	struct gns_route route;
	enum gns_result result = GNS_OK;
	if (pdu->update_type == GNS_DELETE)
		gns_table_remove(&gns->tables[kind], pdu->route_id);
	else
		result = gns_learn(gns, &route, kind, pdu);
	if (!result)
		log_info("link %s: the GNS has %s %s route %u", name_of(gns),
			 pdu->update_type == GNS_DELETE ? "deleted" : "set", kind_names[kind],
			 pdu->route_id);
	return result;
}

void gns_load_start(struct gns *gns)
{
	gns->loading = GNS_MT;
	gns->last_id = GNS_FIRST_ROUTE;
	gns->mark++;
	gns_load_next(gns);
}

void gns_load_next(struct gns *gns)
{
	if (gns->loading == GNS_KINDS || gns->load_asked || !gns_bind(gns))
		return;
	struct gns_pdu get = {
		.command_id = gns->loading == GNS_MO ? GNS_GET_MO_ROUTE : GNS_GET_MT_ROUTE,
		.route_type = bytes_of_string(kind_names[gns->loading]),
		.last_route_id = gns->last_id,
	};
	gns->load_asked = true;
	gns_ask(gns, &get, NULL);
}

/* Only a table that was loaded to its end shows which routes are gone. */
static void end_kind(struct gns *gns, bool whole)
{
	if (whole)
		gns_table_sweep(&gns->tables[gns->loading], gns->mark);
	gns->last_id = GNS_FIRST_ROUTE;
	if (++gns->loading != GNS_KINDS)
		return;
	log_info("link %s: has %zu MT and %zu MO routes", name_of(gns), gns->tables[GNS_MT].count,
		 gns->tables[GNS_MO].count);
	timer_start(gns->refresh, gns->uplink.link.conf->refresh_seconds * 1000L);
}

void gns_on_load_answer(struct gns *gns, const struct gns_pdu *pdu)
{
	struct gns_route route;
	gns->load_asked = false;
	if (pdu && pdu->result == GNS_NO_ROUTE) {
		end_kind(gns, true);
	} else if (pdu && (pdu->result || pdu->route_id == gns->last_id)) {
		log_warn("link %s: loading the %s routes broke off: %s", name_of(gns),
			 kind_names[gns->loading],
			 pdu->result ? gns_result_name(pdu->result) : "a route came twice");
		end_kind(gns, false);
	} else if (pdu) {
		bool full = gns_learn(gns, &route, gns->loading, pdu) == GNS_UPDATE_FAILED;
		gns->last_id = pdu->route_id;
		if (full || pdu->route_number >= pdu->route_total)
			end_kind(gns, true);
	}
	gns_load_next(gns);
}
