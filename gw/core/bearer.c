/* The choice between SIP and SMS. */
#include "gw/core/bearer.h"

#include <strings.h>

#include "gw/core/internal.h"
#include "gw/store/body.h"
#include "routing/identity.h"

enum {
	/* No SMS is larger, so queues that hold none larger stay within their bounds. */
	CARRIED_BYTES_MAX = SMS_MAX_PARTS * SMS_MAX_OCTETS,
	BODY_GRACE_MS = 3600000,
};

static const struct link_conf *link_of_domain(const struct config *config, struct bytes uri)
{
	struct identity user;
	identity_parse(&user, uri, NULL, NULL);
	for (const struct link_conf *link = config->sip; link < config->links + config->link_count;
	     link++)
		if (link->type == LINK_TYPE_SIP && !strcasecmp(link->domain, user.host))
			return link;
	return config->sip;
}

static const struct link_conf *link_for(const struct message *message,
					const struct route_conf *route)
{
	const struct config *config = message_core(message)->config;
	if (route && route->sip_link)
		return route->sip_link;
	if (config->sip && message->uri.len)
		return link_of_domain(config, message->uri);
	return !route || route->use_sip ? config->sip : NULL;
}

static bool has_sms_way(const struct message *message, const struct route_conf *route)
{
	return route ? route->links.count > 0 : message_core(message)->config->gns != NULL;
}

static bool may_fall_back(const struct message *message, const struct route_conf *route)
{
	size_t most = (size_t)message_core(message)->config->push.max_parts * SMS_MAX_OCTETS;
	return message->bearer == BEARER_SIP && has_sms_way(message, route) &&
	       message->content.data.len <= MIN(most, CARRIED_BYTES_MAX);
}

/* A link that is starting cannot tell yet. It looks in the store before it sends, in any case. */
static bool may_be_reached(const struct message *message, const struct trunk *trunk)
{
	return message->uri.len || !trunk->reaches ||
	       trunk->reaches(trunk->reaches_arg, message->to);
}

bool bearer_choose_sip(struct message *message, const struct route_conf *route)
{
	const struct link_conf *link = link_for(message, route);
	if (!link)
		return false;
	struct core *core = message_core(message);
	struct trunk *trunk = core_trunk(core, link);
	bool falls_back = may_fall_back(message, route);
	bool required = message->bearer == BEARER_SIP_ONLY || !has_sms_way(message, route);
	bool waits = required && (link->wait_for_registration || message->item.type);
	if ((falls_back && !trunk_is_usable(trunk)) || (!waits && !may_be_reached(message, trunk)))
		return false;
	message->trunk = trunk;
	message->route =
		falls_back && route ? core_route_name(core, bytes_of_string(route->name)) : NULL;
	message->bearer = falls_back ? BEARER_SIP : BEARER_SIP_ONLY;
	return true;
}

void bearer_measure_sip(struct message *message)
{
	struct sms_profile widest = message->trunk->profile;
	struct sms_plan plan;
	widest.wide_reference = true;
	message_set_parts(message, 1);
	message->segments = 1;
	if (message->bearer == BEARER_SIP && !sms_plan(&plan, &message->content, &widest, NULL)) {
		message->fallback_segments = (uint8_t)plan.segments;
		sms_plan_free(&plan);
	}
}

void bearer_store_body(struct message *message)
{
	if (message->bearer == BEARER_SMS || message->content.data.len <= CARRIED_BYTES_MAX)
		return;
	store_body_write(message_store(message), message->account->shard, message->item.id,
			 message->content.data,
			 message->expires_ms - message->accepted_ms + BODY_GRACE_MS);
	message->body_bytes = (uint32_t)message->content.data.len;
	message->content.data = bytes_of(NULL, 0);
	message_keep_bytes(message);
}

void bearer_delete_body(struct message *message)
{
	if (message->body_bytes)
		store_body_delete(message_store(message), message->item.shard, message->item.id);
	message->body_bytes = 0;
}
