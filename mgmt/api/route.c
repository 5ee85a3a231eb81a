/* Which route and links a message would take, and why no other. */
#include "mgmt/api/route.h"

#include <errno.h>
#include <stdlib.h>

#include "gw/config/settings.h"
#include "mgmt/api/routes.h"
#include "routing/number.h"

struct trace {
	const struct route_query *query;
	struct route_candidate winner;
	json_t *candidates;
};

static json_t *prefix_json(const struct route_query *query, size_t len)
{
	return len ? json_stringn((const char *)query->to.ptr, len) : json_string("*");
}

static json_t *verdict_json(const struct route_candidate *candidate,
			    const struct route_candidate *winner)
{
	if (candidate->mismatch)
		return json_sprintf("its %s do not match", candidate->mismatch);
	if (route_rank(candidate->route) < route_rank(winner->route))
		return json_string("the chosen route has narrower conditions");
	if (candidate->prefix_len < winner->prefix_len)
		return json_string("a longer prefix matches");
	return json_string(candidate->route == winner->route ? "chosen"
							     : "the chosen route stands first");
}

static void add_candidate(void *arg, const struct route_candidate *candidate)
{
	struct trace *trace = arg;
	json_array_append_new(trace->candidates,
			      json_pack("{so so ss so}", "route",
					api_json_text(candidate->route->name), "prefix",
					prefix_json(trace->query, candidate->prefix_len), "source",
					candidate->from_table ? "table" : "route", "verdict",
					verdict_json(candidate, &trace->winner)));
}

static json_t *link_json(const struct link_conf *link, const char *role, unsigned percent,
			 route_usable_fn *is_up, void *arg)
{
	json_t *json = json_pack("{so ss si}", "name", api_json_text(link->name), "role", role,
				 "share_percent", (int)percent);
	if (is_up)
		json_object_set_new(json, "state", json_string(is_up(link, arg) ? "up" : "down"));
	return json;
}

static void add_links(json_t *links, const struct route_conf *route, route_usable_fn *is_up,
		      void *arg)
{
	unsigned shares[ROUTE_LINKS_MAX], sum = route_shares(route, shares, is_up, arg);
	const struct link_conf *backup = sum ? NULL : route_pick(route, 0, is_up, arg);
	for (size_t i = 0; i < route->links.count; i++) {
		unsigned percent = sum ? (shares[i] * 100 + sum / 2) / sum : 0;
		json_t *link = link_json(route->links.items[i], "main", percent, is_up, arg);
		if (route->costs.count)
			json_object_set_new(link, "cost", api_json_money(route->costs.items[i]));
		json_array_append_new(links, link);
	}
	for (size_t i = 0; i < route->backup_links.count; i++) {
		const struct link_conf *link = route->backup_links.items[i];
		json_array_append_new(
			links,
			link_json(link, "backup", backup && link == backup ? 100 : 0, is_up, arg));
	}
}

static void add_route(json_t *json, const struct config *config, const struct route_query *query,
		      route_usable_fn *is_up, void *arg)
{
	struct trace trace = { query, config_explain_route(config, query, NULL, NULL),
			       json_object_get(json, "candidates") };
	const struct route_conf *route =
		config_explain_route(config, query, add_candidate, &trace).route;
	if (!route && config->gns)
		json_object_set_new(json, "gns", api_json_text(config->gns->name));
	if (!route)
		return;
	json_object_set_new(json, "route", api_json_text(route->name));
	json_object_set_new(json, "prefix", prefix_json(query, trace.winner.prefix_len));
	add_links(json_object_get(json, "links"), route, is_up, arg);
	const struct link_conf *sip = route->sip_link ? route->sip_link : config->sip;
	if (sip && route->use_sip && query->kind == ROUTE_PUSH)
		json_array_append_new(json_object_get(json, "links"),
				      link_json(sip, "sip", 0, is_up, arg));
}

static struct bytes bytes_or_none(const char *text)
{
	return bytes_of_string(text ? text : "");
}

/* Everything but the destination. */
static int read_question(struct route_query *query, const struct config *config,
			 const struct route_question *question, const char **field, struct why *why)
{
	const struct account_conf *account =
		config_account(config, bytes_or_none(question->account));
	int kind = question->kind ? setting_find_word(route_kind_names, question->kind) : ROUTE_MT;
	*field = "account";
	if (question->account && !account)
		return why_set(why, -EINVAL, "there is no account \"%s\"", question->account);
	*field = "kind";
	if (kind < 0)
		return why_set(why, -EINVAL, "kind must be mt, push or mo");
	*query = (struct route_query){
		.account = bytes_or_none(question->account),
		.from = bytes_or_none(account && !question->from ? account->default_sender
								 : question->from),
		.service_id = bytes_or_none(question->service_id),
		.kind = (unsigned)kind,
	};
	return 0;
}

json_t *route_explain(const struct config *config, const struct route_question *question,
		      route_usable_fn *is_up, void *arg, const char **field, struct why *why)
{
	struct route_query query = { 0 };
	if (read_question(&query, config, question, field, why))
		return NULL;
	bool inbound = query.kind == ROUTE_MO;
	struct bytes to = bytes_of_string(question->to);
	const struct alias_conf *alias = inbound ? NULL : config_alias(config, to);
	struct number number;
	*field = "to";
	if (!alias &&
	    number_parse(&number, to, false, inbound ? NULL : config->node.country_code, why))
		return NULL;

	const char *shown = alias ? alias->name : number.digits;
	query.to = bytes_of_string(shown);
	const struct account_conf *owner =
		inbound ? config_inbound_owner(config, query.to, bytes_or_none(question->text))
			: NULL;
	json_t *json = json_pack("{so sn s[] s[]}", "to", api_json_text(shown), "route", "links",
				 "candidates");
	if (alias)
		json_object_set_new(json, "alias",
				    json_string(alias->areas.count ? "broadcast" : "group"));
	else if (owner)
		json_object_set_new(json, "account", api_json_text(owner->name));
	else
		add_route(json, config, &query, is_up, arg);
	return json;
}

static bool link_is_up(const struct link_conf *link, void *gateway)
{
	return api_link_health(gateway, link).up;
}

static void get_route(struct http_request *request, void *user)
{
	static const char *const names[] = { "to",   "account", "from", "service_id",
					     "kind", "text",	NULL };
	struct gateway *gateway = user;
	if (!api_query_known(request, names))
		return;
	struct route_question question = {
		api_query_number(request, "to"), http_query(request, "account"),
		http_query(request, "from"),	 http_query(request, "service_id"),
		http_query(request, "kind"),	 http_query(request, "text"),
	};
	const char *field = "to";
	struct why why = { "to is required" };
	json_t *json = question.to ? route_explain(gateway->config, &question, link_is_up, gateway,
						   &field, &why)
				   : NULL;
	if (json)
		http_reply_json(request, 200, json);
	else
		api_refuse_field(request, 400, field, "%s", why.text);
}

static const struct http_route rows[] = {
	{ VERB_GET, "/v1/route", get_route, .access = API_VIEWER },
};

API_DESCRIPTION(route);

const struct api_routes route_routes = { rows, ARRAY_SIZE(rows), .description = route_description };
