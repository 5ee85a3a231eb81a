/* Prometheus's text format. Every name gets "ismg_" in front. */
#pragma once

#include "base/buf.h"
#include "base/histogram.h"

struct metrics_page {
	struct buf text;
	const char *name; /* of the metric in hand */
};

/* Starts a counter if the name ends in "_total", and otherwise a gauge. */
void metric_start(struct metrics_page *page, const char *name, const char *help);

/* The labels are pairs of name and value, then NULL. Their values must come from a bounded set. */
void metric_sample(struct metrics_page *page, uint64_t value, ...) __attribute__((sentinel));

/* The same for a value that is already decimal text, such as money. */
void metric_sample_text(struct metrics_page *page, const char *value, ...)
	__attribute__((sentinel));

/* A whole metric without labels. */
void metric_single(struct metrics_page *page, const char *name, const char *help, uint64_t value);

/* In seconds. */
void metric_histogram(struct metrics_page *page, const char *name, const char *help,
		      const struct histogram *histogram);
