/* Prometheus's text format. */
#include "mgmt/api/metrics_page.h"

#include <inttypes.h>
#include <stdarg.h>

static void start(struct metrics_page *page, const char *name, const char *help, const char *type)
{
	page->name = name;
	buf_printf(&page->text, "# HELP ismg_%s %s\n# TYPE ismg_%s %s\n", name, help, name, type);
}

void metric_start(struct metrics_page *page, const char *name, const char *help)
{
	const char *suffix = strrchr(name, '_');
	start(page, name, help, suffix && !strcmp(suffix, "_total") ? "counter" : "gauge");
}

static void add_label_value(struct buf *text, const char *value)
{
	for (; *value; value++) {
		if (*value == '"' || *value == '\\')
			buf_add_u8(text, '\\');
		buf_add_u8(text, (uint8_t)*value);
	}
}

static void add_series(struct metrics_page *page, va_list labels)
{
	buf_printf(&page->text, "ismg_%s", page->name);
	size_t count = 0;
	for (const char *name; (name = va_arg(labels, const char *)); count++) {
		buf_printf(&page->text, "%c%s=\"", count ? ',' : '{', name);
		add_label_value(&page->text, va_arg(labels, const char *));
		buf_add_u8(&page->text, '"');
	}
	if (count)
		buf_add_u8(&page->text, '}');
}

void metric_sample(struct metrics_page *page, uint64_t value, ...)
{
	va_list labels;
	va_start(labels, value);
	add_series(page, labels);
	va_end(labels);
	buf_printf(&page->text, " %" PRIu64 "\n", value);
}

void metric_sample_text(struct metrics_page *page, const char *value, ...)
{
	va_list labels;
	va_start(labels, value);
	add_series(page, labels);
	va_end(labels);
	buf_printf(&page->text, " %s\n", value);
}

void metric_single(struct metrics_page *page, const char *name, const char *help, uint64_t value)
{
	metric_start(page, name, help);
	metric_sample(page, value, NULL);
}

void metric_histogram(struct metrics_page *page, const char *name, const char *help,
		      const struct histogram *histogram)
{
	start(page, name, help, "histogram");
	uint64_t below = 0;
	for (size_t i = 0; i < HISTOGRAM_BOUNDS; i++) {
		below += histogram->buckets[i];
		buf_printf(&page->text, "ismg_%s_bucket{le=\"%g\"} %" PRIu64 "\n", name,
			   (double)histogram_bounds_ms[i] / 1000, below);
	}
	buf_printf(&page->text, "ismg_%s_bucket{le=\"+Inf\"} %" PRIu64 "\n", name,
		   histogram->count);
	buf_printf(&page->text, "ismg_%s_sum %.3f\n", name, (double)histogram->sum_ms / 1000);
	buf_printf(&page->text, "ismg_%s_count %" PRIu64 "\n", name, histogram->count);
}
