/* Looking things up in a configuration. */
#include "gw/config/config.h"

#include <ctype.h>

#include "gw/config/build.h"
#include "routing/number.h"

struct bytes config_name_key(enum section_id section, struct bytes name,
			     char space[CONFIG_NAME_MAX])
{
	if (!sections[section]->names_ignore_case || name.len > CONFIG_NAME_MAX)
		return name;
	for (size_t i = 0; i < name.len; i++)
		space[i] = (char)tolower(name.ptr[i]);
	return bytes_of(space, name.len);
}

const void *config_find(const struct config *config, enum section_id section, struct bytes name)
{
	char space[CONFIG_NAME_MAX];
	const struct strmap *names = &config->index->names[section];
	return names->count ? strmap_find(names, config_name_key(section, name, space)) : NULL;
}

const struct account_conf *config_account(const struct config *config, struct bytes name)
{
	return config_find(config, SECTION_ACCOUNT, name);
}

const struct link_conf *config_link(const struct config *config, struct bytes name)
{
	return config_find(config, SECTION_LINK, name);
}

const struct area_conf *config_area(const struct config *config, struct bytes name)
{
	return config_find(config, SECTION_AREA, name);
}

const struct alias_conf *config_alias(const struct config *config, struct bytes name)
{
	return config_find(config, SECTION_ALIAS, name);
}

const struct channel_conf *config_channel(const struct config *config, struct bytes name)
{
	return config_find(config, SECTION_CHANNEL, name);
}

const struct route_conf *config_route_named(const struct config *config, struct bytes name)
{
	return config_find(config, SECTION_ROUTE, name);
}

const struct route_conf *config_match_route(const struct config *config,
					    const struct route_query *query)
{
	return config_explain_route(config, query, NULL, NULL).route;
}

struct route_candidate config_explain_route(const struct config *config,
					    const struct route_query *query, route_trace_fn *trace,
					    void *arg)
{
	return router_match(&config->index->router, query, trace, arg);
}

const struct device_conf *config_device(const struct config *config, struct bytes digits)
{
	return prefix_find(&config->index->devices, digits);
}

const struct account_conf *config_code_owner(const struct config *config, struct bytes number)
{
	return config_inbound_owner(config, number, bytes_of(NULL, 0));
}

const struct account_conf *config_inbound_owner(const struct config *config, struct bytes number,
						struct bytes utf8_text)
{
	return inboxes_find(&config->index->inboxes, number, utf8_text);
}

bool config_code_has_keywords(const struct config *config, struct bytes number)
{
	return inboxes_have_keywords(&config->index->inboxes, number);
}

bool config_may_send_from(const struct config *config, const struct account_conf *account,
			  struct bytes sender)
{
	if (account->peer)
		return true;
	for (size_t i = 0; i < account->service_codes.count; i++)
		if (number_has_prefix(sender, account->service_codes.items[i]))
			return true;
	return !account->service_codes.count && !config_code_owner(config, sender);
}
