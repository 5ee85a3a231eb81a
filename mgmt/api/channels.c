/* The metrics of channels and of their links. The channels themselves are objects. */
#include "gw/channel/channels.h"

#include "mgmt/api/metrics_page.h"
#include "mgmt/api/routes.h"

static void write_link_counter(struct metrics_page *page, struct gateway *gateway, const char *name,
			       const char *help, size_t offset)
{
	metric_start(page, name, help);
	for (size_t i = 0; i < gateway->config->link_count; i++) {
		const struct link_conf *link = &gateway->config->links[i];
		if (link->type != LINK_TYPE_FLUTE)
			continue;
		const char *stats =
			(const char *)channels_link_stats(gateway->channels, link->name);
		metric_sample(page, *(const uint64_t *)(stats + offset), "link", link->name, NULL);
	}
}

static void write_metrics(struct metrics_page *page, struct gateway *gateway)
{
	if (!gateway->channels)
		return;
	write_link_counter(page, gateway, "flute_packets_total", "FLUTE packets that were sent.",
			   offsetof(struct flute_stats, packets));
	write_link_counter(page, gateway, "flute_bytes_total",
			   "Their bytes, with IP and UDP headers.",
			   offsetof(struct flute_stats, bytes));
	write_link_counter(page, gateway, "flute_rounds_total", "Times that a file was sent whole.",
			   offsetof(struct flute_stats, rounds));
	const struct channel_stats *stats = channels_stats(gateway->channels);
	metric_start(page, "file_repairs_total", "File repair requests.");
	metric_sample(page, stats->repairs_served, "result", "served", NULL);
	metric_sample(page, stats->repairs_refused, "result", "refused", NULL);
	metric_single(page, "file_repair_bytes_total", "The bytes of their answers.",
		      stats->repair_bytes);
	metric_single(page, "reception_reports_total", "Reception reports that were taken.",
		      stats->reports);
}

const struct api_routes channel_routes = { .metrics = write_metrics };
