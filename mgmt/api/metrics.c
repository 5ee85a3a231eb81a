/* Metrics in Prometheus's text format. Labels take only fixed words and names from the file. */
#include <inttypes.h>
#include <stdarg.h>

#include "base/version.h"
#include "gw/broadcast/broadcast.h"
#include "gw/sp/http/caller.h"
#include "gw/sp/http/server.h"
#include "gw/sp/servers.h"
#include "mgmt/api/routes.h"

struct page {
	struct gateway *gateway;
	struct buf text;
	const char *name; /* of the metric in hand */
};

/* Starts a metric. Its name says whether it is a counter. */
static void metric(struct page *page, const char *name, const char *help)
{
	const char *suffix = strrchr(name, '_');
	bool counter = suffix && !strcmp(suffix, "_total");
	page->name = name;
	buf_printf(&page->text, "# HELP ismg_%s %s\n# TYPE ismg_%s %s\n", name, help, name,
		   counter ? "counter" : "gauge");
}

static void add_label_value(struct buf *text, const char *value)
{
	for (; *value; value++) {
		if (*value == '"' || *value == '\\')
			buf_add_u8(text, '\\');
		buf_add_u8(text, (uint8_t)*value);
	}
}

/* The labels are pairs of name and value. */
__attribute__((sentinel)) static void sample(struct page *page, uint64_t value, ...)
{
	va_list labels;
	va_start(labels, value);
	buf_printf(&page->text, "ismg_%s", page->name);
	size_t count = 0;
	for (const char *name; (name = va_arg(labels, const char *)); count++) {
		buf_printf(&page->text, "%c%s=\"", count ? ',' : '{', name);
		add_label_value(&page->text, va_arg(labels, const char *));
		buf_add_u8(&page->text, '"');
	}
	va_end(labels);
	buf_printf(&page->text, "%s %" PRIu64 "\n", count ? "}" : "", value);
}

static void single(struct page *page, const char *name, const char *help, uint64_t value)
{
	metric(page, name, help);
	sample(page, value, NULL);
}

static void write_process(struct page *page)
{
	const struct store *store = page->gateway->core->store;
	struct store_stats stats = store_stats(store);
	metric(page, "build_info", "The release, as a label.");
	sample(page, 1, "version", ISMG_VERSION, NULL);
	single(page, "start_time_seconds", "When the process started.",
	       (uint64_t)page->gateway->started_ms / 1000);
	single(page, "store_up", "Whether the store takes new work.",
	       store_state(store) == STORE_UP);
	single(page, "store_commits_total", "Groups of writes confirmed.", stats.commits);
	single(page, "store_reconnects_total", "Connections made again.", stats.reconnects);
	single(page, "store_held_items", "Messages and other work in memory.", stats.held);
}

static void write_messages(struct page *page)
{
	const struct core_stats *stats = &page->gateway->core->stats;
	metric(page, "messages_accepted_total", "Messages accepted, one for each recipient.");
	for (enum protocol i = 0; i <= PROTOCOL_PAP; i++)
		sample(page, stats->accepted[i], "protocol", protocol_name(i), NULL);
	metric(page, "submits_refused_total", "Submits refused by intake.");
	for (enum refusal i = REFUSAL_NONE + 1; i < REFUSAL_COUNT; i++)
		sample(page, stats->refused[i], "reason", refusal_name(i), NULL);
	metric(page, "messages_finished_total", "Messages that reached their final state.");
	for (enum cdr_kind kind = 0; kind < CDR_KIND_COUNT; kind++)
		for (enum cdr_status status = 0; status < CDR_STATUS_COUNT; status++)
			sample(page, stats->finished[kind][status], "kind", cdr_kind_name(kind),
			       "status", cdr_status_name(status), NULL);
	single(page, "reports_confirmed_total", "Reports that an SP confirmed.",
	       stats->reports_confirmed);
	single(page, "reports_dropped_total", "Reports that an SP refused or never took.",
	       stats->reports_dropped);
	single(page, "receipts_unmatched_total", "Receipts that matched no message.",
	       stats->receipts_unmatched);
}

static void write_sessions(struct page *page)
{
	struct sp_stats stats = sp_servers_stats(page->gateway->sp_servers);
	metric(page, "sp_connections", "SP connections that are logged in.");
	for (enum protocol i = 0; i <= PROTOCOL_SMPP; i++)
		sample(page, stats.sessions[i], "protocol", protocol_name(i), NULL);
	metric(page, "sp_logins_refused_total", "Logins refused.");
	for (enum protocol i = 0; i <= PROTOCOL_SMPP; i++)
		sample(page, stats.logins_refused[i], "protocol", protocol_name(i), NULL);
	metric(page, "sp_bad_pdus_total", "Malformed PDUs from SPs.");
	for (enum protocol i = 0; i <= PROTOCOL_SMPP; i++)
		sample(page, stats.bad_pdus[i], "protocol", protocol_name(i), NULL);
}

static void write_accounts(struct page *page)
{
	const struct account *accounts = page->gateway->core->accounts;
	size_t count = page->gateway->config->account_count;
	metric(page, "account_messages_accepted_total", "Messages accepted from the account.");
	for (size_t i = 0; i < count; i++)
		sample(page, accounts[i].accepted, "account", accounts[i].name, NULL);
	metric(page, "account_reports_waiting", "Reports that wait for the account.");
	for (size_t i = 0; i < count; i++)
		sample(page, api_reports_waiting(&accounts[i]), "account", accounts[i].name, NULL);
	metric(page, "account_inbound_waiting", "Inbound messages that wait for the account.");
	for (size_t i = 0; i < count; i++)
		sample(page, outlet_depth(&accounts[i].inbound), "account", accounts[i].name, NULL);
}

static void write_link_health(struct page *page)
{
	const struct link_conf *links = page->gateway->config->links;
	size_t count = page->gateway->config->link_count;
	metric(page, "link_up", "Whether the link is up.");
	for (size_t i = 0; i < count; i++)
		sample(page, api_link_health(page->gateway, &links[i]).up, "link", links[i].name,
		       NULL);
	metric(page, "link_in_flight", "Requests that the link's peer has yet to answer.");
	for (size_t i = 0; i < count; i++)
		sample(page, api_link_health(page->gateway, &links[i]).in_flight, "link",
		       links[i].name, NULL);
	metric(page, "link_queued_messages", "Messages that wait for the link.");
	for (size_t i = 0; i < count; i++)
		if (links[i].type != LINK_TYPE_CBC)
			sample(page, outlet_depth(&page->gateway->core->trunks[i].outlet), "link",
			       links[i].name, NULL);
}

static void write_link_counter(struct page *page, const char *name, const char *help, size_t offset)
{
	const struct config *config = page->gateway->config;
	metric(page, name, help);
	for (size_t i = 0; i < config->link_count; i++) {
		const char *trunk = (const char *)&page->gateway->core->trunks[i];
		if (config->links[i].type != LINK_TYPE_CBC)
			sample(page, *(const uint64_t *)(trunk + offset), "link",
			       config->links[i].name, NULL);
	}
}

static void write_links(struct page *page)
{
	write_link_health(page);
	write_link_counter(page, "link_parts_sent_total", "SMS parts that the SMSC took.",
			   offsetof(struct trunk, parts_sent));
	write_link_counter(page, "link_parts_refused_total", "SMS parts that the SMSC refused.",
			   offsetof(struct trunk, parts_refused));
	write_link_counter(page, "link_receipts_total", "Receipts from the SMSC.",
			   offsetof(struct trunk, receipts));
	write_link_counter(page, "link_inbound_total", "Inbound SMS from the SMSC.",
			   offsetof(struct trunk, inbound));
}

static void write_callbacks(struct page *page)
{
	const struct gateway *gateway = page->gateway;
	uint64_t succeeded = 0, failed = 0;
	for (size_t i = 0; i < gateway->config->account_count; i++) {
		const struct caller_stats *stats =
			sp_http_callback_stats(gateway, &gateway->core->accounts[i]);
		succeeded += stats ? stats->succeeded : 0;
		failed += stats ? stats->failed : 0;
	}
	metric(page, "callbacks_total", "HTTP calls that carried a report or inbound message.");
	sample(page, succeeded, "result", "succeeded", NULL);
	sample(page, failed, "result", "failed", NULL);
}

static void write_broadcasts(struct page *page)
{
	metric(page, "broadcasts_total", "Broadcasts that entered each state.");
	for (enum broadcast_state i = 0; page->gateway->broadcasts && i < BROADCAST_STATES; i++)
		sample(page, broadcasts_entered(page->gateway, i), "state",
		       broadcast_state_names[i], NULL);
}

static void get_metrics(struct http_request *request, void *user)
{
	struct page page = { .gateway = user };
	write_process(&page);
	write_messages(&page);
	write_sessions(&page);
	write_accounts(&page);
	write_links(&page);
	write_callbacks(&page);
	write_broadcasts(&page);
	http_reply(request, 200, "text/plain; version=0.0.4; charset=utf-8", buf_bytes(&page.text));
	buf_free(&page.text);
}

static const struct http_route rows[] = {
	{ VERB_GET, "/metrics", get_metrics, .access = API_VIEWER | API_EARLY },
};

const struct api_routes metrics_routes = { rows, ARRAY_SIZE(rows) };
