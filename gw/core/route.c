/* Chooses a message's link, and another when that one is down or gone. routing/ has the rules. */
#include <limits.h>

#include "base/clock.h"
#include "gw/core/bearer.h"
#include "gw/core/charge.h"
#include "gw/core/internal.h"

bool trunk_is_usable(const struct trunk *trunk)
{
	if (!TAILQ_EMPTY(&trunk->outlet.consumers) || trunk->outlet.rank_elsewhere != UINT_MAX)
		return !trunk_is_gone(trunk);
	/* Links do not dial before the store is loaded, however long that takes. */
	if (!trunk->core->loaded)
		return trunk->conf != NULL;
	return trunk->conf && clock_steady_ms() - trunk->outlet.idle_since_ms <
				      trunk->conf->failover_seconds * INT64_C(1000);
}

static bool link_is_usable(const struct link_conf *link, void *core)
{
	return trunk_is_usable(core_trunk(core, link));
}

/* The parts that an SP submits one by one must all come to the same link. */
static uint32_t spread_of(const struct message *message)
{
	struct udh_concat concat;
	uint32_t seed = ++message_core(message)->routed;
	if (udh_find_concat(message->content.udh, &concat))
		seed = bytes_hash(bytes_of_string(message->to)) + concat.reference;
	seed = (seed ^ seed >> 16) * 0x7feb352dU;
	seed = (seed ^ seed >> 15) * 0x846ca68bU;
	return seed ^ seed >> 16;
}

static bool tie_to(struct message *message, const struct link_conf *link)
{
	if (!link)
		return false;
	message->trunk = core_trunk(message_core(message), link);
	message->route = NULL;
	return true;
}

bool route_message(struct message *message, struct bytes wanted)
{
	if (message->kind == CDR_BROADCAST)
		return false;
	struct core *core = message_core(message);
	struct route_query query = {
		.to = bytes_of_string(message->to),
		.account = bytes_of_string(message->account->name),
		.from = bytes_of_string(message->from),
		.service_id = bytes_of_string(message->service_id),
		.kind = message->kind,
	};
	const struct route_conf *route = config_match_route(core->config, &query);
	if (message->bearer != BEARER_SMS && !wanted.len && bearer_choose_sip(message, route))
		return true;
	if (message->bearer == BEARER_SIP_ONLY)
		return false;
	message->bearer = BEARER_SMS;
	if (wanted.len) {
		const struct link_conf *link = config_link(core->config, wanted);
		return route && link && route_has_link(route, link) && tie_to(message, link);
	}
	if (!route)
		return tie_to(message, core->config->gns);
	if (!route->links.count)
		return false;

	uint32_t spread = spread_of(message);
	const struct link_conf *link = route_pick(route, spread, link_is_usable, core);
	message->trunk = core_trunk(core, link ? link : route_pick(route, spread, NULL, NULL));
	message->route = core_route_name(core, bytes_of_string(route->name));
	return true;
}

bool route_has_other_way(const struct trunk *trunk, const char *route_name)
{
	if (trunk_is_gone(trunk))
		return true;
	if (!route_name || trunk_is_usable(trunk))
		return false;
	struct core *core = trunk->core;
	const struct route_conf *route =
		config_route_named(core->config, bytes_of_string(route_name));
	return !route || route_pick(route, 0, link_is_usable, core);
}

static void route_moved(struct message *message, struct trunk *from)
{
	struct trunk *to = message->trunk;
	if (to == from)
		return;
	message->trunk = from;
	awaiting_unlist_parts(message);
	awaiting_unindex(message);
	message->trunk = to;
	message->sent_ms = 0;
	message->attempts = 0;
	message->waiting = false;
	message_set_parts(message, message->part_count);
	if (message->kind != CDR_MO)
		charge_rerouted(message);
	to->core->stats.rerouted++;
}

/* One of the SP's own parts cannot be split again, and may not fit another alphabet or protocol. */
static bool fits_link(const struct message *message)
{
	struct sms_plan plan;
	bool fits = !sms_plan(&plan, &message->content, &message->trunk->profile, NULL);
	sms_plan_free(&plan);
	return fits;
}

/* For a SIP push that has just been given an SMS link. If it does not fit, it is as it was. */
static bool becomes_sms(struct message *message, enum bearer was)
{
	message->bearer = BEARER_SMS;
	if (was == BEARER_SIP && !content_measure(message, NULL))
		return true;
	message->bearer = was;
	bearer_measure_sip(message);
	return false;
}

/* Routes it anew, with that bearer at best. On failure its link and bearer are as they were. */
static bool find_other_link(struct message *message, enum bearer best)
{
	struct trunk *from = message->trunk;
	enum bearer was = message->bearer;
	message->bearer = best;
	bool found = route_message(message, bytes_of(NULL, 0));
	if (found && message->bearer == BEARER_SMS)
		found = was == BEARER_SMS ? trunk_is_gone(from) || fits_link(message)
					  : becomes_sms(message, was);
	if (found) {
		route_moved(message, from);
		return true;
	}
	message->trunk = from;
	message->bearer = was;
	message->route = NULL;
	return false;
}

bool route_fall_back(struct message *message)
{
	return message->bearer != BEARER_SIP_ONLY && find_other_link(message, BEARER_SMS);
}

/*
 * A message of which a part has left waits for its own link, since starting again elsewhere would
 * send that part twice. Only when the link is gone is that the lesser evil.
 */
bool route_again(struct message *message)
{
	bool gone = trunk_is_gone(message->trunk);
	if ((gone || !message->sent_ms) && find_other_link(message, message->bearer))
		return true;
	message->route = NULL;
	return !gone;
}

/* A push may change its bearer with its link, as far as its initiator allowed. */
static bool suits_link(struct message *message)
{
	const struct link_conf *link = message->trunk->conf;
	bool by_sip = link && link->type == LINK_TYPE_SIP;
	if (message->bearer == BEARER_SMS)
		return !by_sip;
	return by_sip || becomes_sms(message, message->bearer);
}

void route_forward(struct message *message, struct trunk *to)
{
	struct trunk *from = message->trunk;
	message->trunk = to;
	if (suits_link(message))
		message->route = NULL;
	else
		message->trunk = from;
	route_moved(message, from);
	message_advance(message, ARRIVAL_NEW);
}
