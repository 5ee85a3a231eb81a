/* Liveness, readiness, and the state of the store, links, connections and queues. */
#include "base/clock.h"
#include "base/version.h"
#include "gw/broadcast/broadcast.h"
#include "gw/link/link.h"
#include "gw/sp/http/caller.h"
#include "gw/sp/http/server.h"
#include "gw/sp/servers.h"
#include "mgmt/api/routes.h"

struct link_health api_link_health(const struct gateway *gateway, const struct link_conf *link)
{
	if (!gateway->ready)
		return (struct link_health){ .reason = "the gateway is starting or stopping" };
	return link->type == LINK_TYPE_CBC ? broadcasts_link_health(gateway, link)
					   : links_health(gateway, link);
}

bool api_link_paused(const struct gateway *gateway, const struct link_conf *link)
{
	return gateway->ready && link->type != LINK_TYPE_CBC && links_paused(gateway, link);
}

uint64_t api_reports_waiting(const struct account *account)
{
	uint64_t count = 0;
	for (size_t i = 0; i < PROTOCOL_COUNT; i++)
		count += outlet_depth(&account->reports[i]);
	return count;
}

static void set_count(json_t *object, const char *key, uint64_t count)
{
	json_object_set_new(object, key, json_integer((json_int_t)count));
}

/* NULL, which json_pack's "o*" leaves out, if there is no reason. */
static json_t *reason_json(const char *reason)
{
	return reason && *reason ? api_json_text(reason) : NULL;
}

static json_t *store_json(const struct store *store)
{
	struct store_stats stats = store_stats(store);
	json_t *json = json_pack("{ss so*}", "state", store_state_name(store_state(store)),
				 "reason", reason_json(store_reason(store)));
	set_count(json, "commits", stats.commits);
	set_count(json, "reconnects", stats.reconnects);
	return json;
}

static json_t *link_json(const struct gateway *gateway, const struct link_conf *link)
{
	struct link_health health = api_link_health(gateway, link);
	json_t *json =
		json_pack("{so ss ss so* so}", "name", api_json_text(link->name), "type",
			  link_type_name(link->type), "state", health.up ? "up" : "down", "reason",
			  reason_json(health.reason), "since", api_json_time(health.since_ms));
	set_count(json, "in_flight", health.in_flight);
	if (link->type == LINK_TYPE_CBC)
		return json;
	const struct trunk *trunk = core_trunk(gateway->core, link);
	json_object_set_new(json, "paused", json_boolean(api_link_paused(gateway, link)));
	set_count(json, "connections", health.connections);
	set_count(json, "queued", outlet_depth(&trunk->outlet));
	set_count(json, "parts_sent", trunk->parts_sent);
	set_count(json, "parts_refused", trunk->parts_refused);
	set_count(json, "receipts", trunk->receipts);
	set_count(json, "inbound", trunk->inbound);
	return json;
}

static json_t *account_json(const struct gateway *gateway, const struct account *account)
{
	const struct caller_stats *calls = sp_http_callback_stats(gateway, account);
	json_t *json = json_pack("{so so*}", "name", api_json_text(account->name), "callback_error",
				 reason_json(calls ? calls->last_error.text : NULL));
	set_count(json, "connections_elsewhere", account->connections_elsewhere);
	set_count(json, "accepted", account->accepted);
	set_count(json, "reports_waiting", api_reports_waiting(account));
	set_count(json, "inbound_waiting", outlet_depth(&account->inbound));
	return json;
}

static uint64_t sum(const uint64_t *counts, size_t len)
{
	uint64_t total = 0;
	for (size_t i = 0; i < len; i++)
		total += counts[i];
	return total;
}

static json_t *messages_json(const struct core_stats *stats)
{
	json_t *json = json_object();
	set_count(json, "accepted", sum(stats->accepted, PROTOCOL_COUNT));
	set_count(json, "refused", sum(stats->refused, REFUSAL_COUNT));
	for (enum cdr_status status = 0; status < CDR_STATUS_COUNT; status++) {
		uint64_t count = 0;
		for (size_t kind = 0; kind < CDR_KIND_COUNT; kind++)
			count += stats->finished[kind][status];
		set_count(json, cdr_status_name(status), count);
	}
	return json;
}

static json_t *histogram_json(const struct histogram *histogram)
{
	return json_pack("{sI sI}", "count", (json_int_t)histogram->count, "sum_ms",
			 (json_int_t)histogram->sum_ms);
}

static bool is_ready(const struct gateway *gateway)
{
	return gateway->ready && core_serves_some(gateway->core);
}

static void get_status(struct http_request *request, void *user)
{
	const struct gateway *gateway = user;
	const struct config *config = gateway->config;
	json_t *links = json_array(), *accounts = json_array();
	for (size_t i = 0; i < config->link_count; i++)
		json_array_append_new(links, link_json(gateway, &config->links[i]));
	for (size_t i = 0; i < config->account_count; i++)
		json_array_append_new(
			accounts,
			account_json(gateway,
				     core_account(gateway->core, &gateway->config->accounts[i])));

	json_t *json = json_pack("{ss ss sb so}", "version", ISMG_VERSION, "gateway_code",
				 config->node.gateway_code, "ready", is_ready(gateway),
				 "started_at", api_json_time(gateway->started_ms));
	json_object_set_new(json, "time", api_json_time(clock_wall_ms()));
	json_object_set_new(json, "store", store_json(gateway->core->store));
	json_object_set_new(json, "messages", messages_json(&gateway->core->stats));
	json_object_set_new(json, "latency",
			    json_pack("{so so}", "to_smsc",
				      histogram_json(&gateway->core->stats.to_smsc), "to_receipt",
				      histogram_json(&gateway->core->stats.to_receipt)));
	json_object_set_new(json, "links", links);
	json_object_set_new(json, "accounts", accounts);
	json_object_set_new(json, "connections", sp_servers_sessions(gateway->sp_servers));
	json_object_set_new(json, "sgip_returns", sp_servers_sgip_returns(gateway->sp_servers));
	json_object_set_new(json, "alerts", json_array());
	for (size_t i = 0; api_tables[i]; i++)
		if (api_tables[i]->status)
			api_tables[i]->status(json, user);
	http_reply_json(request, 200, json);
}

static void get_health(struct http_request *request, void *user)
{
	http_reply_json(request, 200, json_pack("{ss}", "status", "ok"));
}

static void get_readiness(struct http_request *request, void *user)
{
	const struct gateway *gateway = user;
	/* The reason may name hosts and paths, so it stays behind the token of /v1/status. */
	if (is_ready(gateway))
		get_health(request, user);
	else if (store_state(gateway->core->store) != STORE_UP)
		http_reply_problem(request, 503, "the store is %s",
				   store_state_name(store_state(gateway->core->store)));
	else
		http_reply_problem(request, 503, "the gateway is starting or stopping");
}

static const struct http_route rows[] = {
	{ VERB_GET, "/healthz", get_health, .access = API_PUBLIC },
	{ VERB_GET, "/readyz", get_readiness, .access = API_PUBLIC },
	{ VERB_GET, "/v1/status", get_status, .access = API_VIEWER | API_EARLY | API_PLAIN },
};

API_DESCRIPTION(status);

const struct api_routes status_routes = {
	.rows = rows,
	.count = ARRAY_SIZE(rows),
	.description = status_description,
};
