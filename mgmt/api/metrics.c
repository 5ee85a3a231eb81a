/* Metrics in Prometheus's text format. A label is a fixed word or a configured name. */
#include "base/version.h"
#include "gw/broadcast/broadcast.h"
#include "gw/gates.h"
#include "gw/sp/http/caller.h"
#include "gw/sp/http/server.h"
#include "gw/sp/servers.h"
#include "mgmt/api/metrics_page.h"
#include "mgmt/api/routes.h"

static struct account *account_at(struct gateway *gateway, size_t index)
{
	return core_account(gateway->core, &gateway->config->accounts[index]);
}

static void write_process(struct metrics_page *page, struct gateway *gateway)
{
	const struct store *store = gateway->core->store;
	struct store_stats stats = store_stats(store);
	metric_start(page, "build_info", "The release, as a label.");
	metric_sample(page, 1, "version", ISMG_VERSION, NULL);
	metric_single(page, "start_time_seconds", "When the process started.",
		      (uint64_t)gateway->started_ms / 1000);
	metric_single(page, "store_up", "Whether the store takes new work.",
		      store_state(store) == STORE_UP);
	metric_single(page, "store_commits_total", "Groups of writes confirmed.", stats.commits);
	metric_single(page, "store_reconnects_total", "Connections made again.", stats.reconnects);
	metric_single(page, "store_held_items", "Messages and other work in memory.", stats.held);
	metric_single(page, "store_memory_bytes", "What Redis uses; the fullest master of several.",
		      stats.used_bytes);
	metric_single(page, "store_memory_limit_bytes", "Its limit, or 0.", stats.max_bytes);
}

static void write_messages(struct metrics_page *page, struct gateway *gateway)
{
	const struct core_stats *stats = &gateway->core->stats;
	metric_start(page, "messages_accepted_total", "Messages accepted, one for each recipient.");
	for (enum protocol i = 0; i < PROTOCOL_COUNT; i++)
		metric_sample(page, stats->accepted[i], "protocol", protocol_name(i), NULL);
	metric_start(page, "submits_refused_total", "Submits refused by intake.");
	for (enum refusal i = REFUSAL_NONE + 1; i < REFUSAL_COUNT; i++)
		metric_sample(page, stats->refused[i], "reason", refusal_name(i), NULL);
	metric_start(page, "messages_finished_total", "Messages that reached their final state.");
	for (enum cdr_kind kind = 0; kind < CDR_KIND_COUNT; kind++)
		for (enum cdr_status status = 0; status < CDR_STATUS_COUNT; status++)
			metric_sample(page, stats->finished[kind][status], "kind",
				      cdr_kind_name(kind), "status", cdr_status_name(status), NULL);
	metric_single(page, "messages_rerouted_total",
		      "Queued messages that moved to another link.", stats->rerouted);
	metric_single(page, "reports_confirmed_total", "Reports that an SP confirmed.",
		      stats->reports_confirmed);
	metric_single(page, "reports_dropped_total", "Reports that an SP refused or never took.",
		      stats->reports_dropped);
	metric_single(page, "receipts_unmatched_total", "Receipts that matched no message.",
		      stats->receipts_unmatched);
}

static void write_latency(struct metrics_page *page, struct gateway *gateway)
{
	const struct core_stats *stats = &gateway->core->stats;
	metric_histogram(page, "send_latency_seconds",
			 "From acceptance, or the schedule, until the SMSC took the message.",
			 &stats->to_smsc);
	metric_histogram(page, "receipt_latency_seconds", "From then until a receipt ended it.",
			 &stats->to_receipt);
}

static void write_firewall(struct metrics_page *page, struct gateway *gateway)
{
	metric_start(page, "firewall_refusals_total", "Connections and logins that were refused.");
	for (enum firewall_reason i = 0; i < FIREWALL_REASONS; i++)
		metric_sample(page, firewall_refusals(gates_firewall(gateway->gates), i), "reason",
			      firewall_reason_name(i), NULL);
}

static void write_sessions(struct metrics_page *page, struct gateway *gateway)
{
	struct sp_stats stats = sp_servers_stats(gateway->sp_servers);
	metric_start(page, "sp_connections", "SP connections that are logged in.");
	for (enum protocol i = 0; i <= PROTOCOL_SMPP; i++)
		metric_sample(page, stats.sessions[i], "protocol", protocol_name(i), NULL);
	metric_start(page, "sp_logins_refused_total", "Logins refused.");
	for (enum protocol i = 0; i <= PROTOCOL_SMPP; i++)
		metric_sample(page, stats.logins_refused[i], "protocol", protocol_name(i), NULL);
	metric_start(page, "sp_bad_pdus_total", "Malformed PDUs from SPs.");
	for (enum protocol i = 0; i <= PROTOCOL_SMPP; i++)
		metric_sample(page, stats.bad_pdus[i], "protocol", protocol_name(i), NULL);
}

static void write_accounts(struct metrics_page *page, struct gateway *gateway)
{
	size_t count = gateway->config->account_count;
	metric_start(page, "account_messages_accepted_total",
		     "Messages accepted from the account.");
	for (size_t i = 0; i < count; i++)
		metric_sample(page, account_at(gateway, i)->accepted, "account",
			      account_at(gateway, i)->name, NULL);
	metric_start(page, "account_reports_waiting", "Reports that wait for the account.");
	for (size_t i = 0; i < count; i++)
		metric_sample(page, api_reports_waiting(account_at(gateway, i)), "account",
			      account_at(gateway, i)->name, NULL);
	metric_start(page, "account_inbound_waiting",
		     "Inbound messages that wait for the account.");
	for (size_t i = 0; i < count; i++)
		metric_sample(page, outlet_depth(&account_at(gateway, i)->inbound), "account",
			      account_at(gateway, i)->name, NULL);
}

static void write_link_health(struct metrics_page *page, struct gateway *gateway)
{
	const struct link_conf *links = gateway->config->links;
	size_t count = gateway->config->link_count;
	metric_start(page, "link_up", "Whether the link is up.");
	for (size_t i = 0; i < count; i++)
		metric_sample(page, api_link_health(gateway, &links[i]).up, "link", links[i].name,
			      NULL);
	metric_start(page, "link_paused", "Whether an operator has paused the link.");
	for (size_t i = 0; i < count; i++)
		metric_sample(page, api_link_paused(gateway, &links[i]), "link", links[i].name,
			      NULL);
	metric_start(page, "link_in_flight", "Requests that the link's peer has yet to answer.");
	for (size_t i = 0; i < count; i++)
		metric_sample(page, api_link_health(gateway, &links[i]).in_flight, "link",
			      links[i].name, NULL);
	metric_start(page, "link_queued_messages", "Messages that wait for the link.");
	for (size_t i = 0; i < count; i++)
		if (links[i].type != LINK_TYPE_CBC)
			metric_sample(page,
				      outlet_depth(&core_trunk(gateway->core, &links[i])->outlet),
				      "link", links[i].name, NULL);
}

static void write_link_counter(struct metrics_page *page, struct gateway *gateway, const char *name,
			       const char *help, size_t offset)
{
	const struct config *config = gateway->config;
	metric_start(page, name, help);
	for (size_t i = 0; i < config->link_count; i++) {
		const char *trunk = (const char *)core_trunk(gateway->core, &config->links[i]);
		if (config->links[i].type != LINK_TYPE_CBC)
			metric_sample(page, *(const uint64_t *)(trunk + offset), "link",
				      config->links[i].name, NULL);
	}
}

static void write_links(struct metrics_page *page, struct gateway *gateway)
{
	write_link_health(page, gateway);
	write_link_counter(page, gateway, "link_parts_sent_total", "SMS parts that the SMSC took.",
			   offsetof(struct trunk, parts_sent));
	write_link_counter(page, gateway, "link_parts_refused_total",
			   "SMS parts that the SMSC refused.",
			   offsetof(struct trunk, parts_refused));
	write_link_counter(page, gateway, "link_receipts_total", "Receipts from the SMSC.",
			   offsetof(struct trunk, receipts));
	write_link_counter(page, gateway, "link_inbound_total", "Inbound SMS from the SMSC.",
			   offsetof(struct trunk, inbound));
}

static void write_callbacks(struct metrics_page *page, struct gateway *gateway)
{
	uint64_t succeeded = 0, failed = 0;
	for (size_t i = 0; i < gateway->config->account_count; i++) {
		const struct caller_stats *stats =
			sp_http_callback_stats(gateway, account_at(gateway, i));
		succeeded += stats ? stats->succeeded : 0;
		failed += stats ? stats->failed : 0;
	}
	metric_start(page, "callbacks_total",
		     "HTTP calls that carried a report or inbound message.");
	metric_sample(page, succeeded, "result", "succeeded", NULL);
	metric_sample(page, failed, "result", "failed", NULL);
}

static void write_broadcasts(struct metrics_page *page, struct gateway *gateway)
{
	metric_start(page, "broadcasts_total", "Broadcasts that entered each state.");
	for (enum broadcast_state i = 0; gateway->broadcasts && i < BROADCAST_STATES; i++)
		metric_sample(page, broadcasts_entered(gateway, i), "state",
			      broadcast_state_names[i], NULL);
}

static void get_metrics(struct http_request *request, void *user)
{
	struct metrics_page page = { 0 };
	write_process(&page, user);
	write_messages(&page, user);
	write_latency(&page, user);
	write_firewall(&page, user);
	write_sessions(&page, user);
	write_accounts(&page, user);
	write_links(&page, user);
	write_callbacks(&page, user);
	write_broadcasts(&page, user);
	for (size_t i = 0; api_tables[i]; i++)
		if (api_tables[i]->metrics)
			api_tables[i]->metrics(&page, user);
	http_reply(request, 200, "text/plain; version=0.0.4; charset=utf-8", buf_bytes(&page.text));
	buf_free(&page.text);
}

static const struct http_route rows[] = {
	{ VERB_GET, "/metrics", get_metrics, .access = API_VIEWER | API_EARLY },
};

API_DESCRIPTION(metrics);

const struct api_routes metrics_routes = {
	.rows = rows,
	.count = ARRAY_SIZE(rows),
	.description = metrics_description,
};
