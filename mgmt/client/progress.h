/* The counts of a batch, shown on standard error: as a bar if that is a terminal, and as a total.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* All count recipients. */
struct progress {
	size_t total, answered, accepted, delivered, failed;
	bool with_reports;
	bool has_bar, drawn;
};

struct progress progress_of(size_t total, bool with_reports, bool wants_bar);

void progress_draw(struct progress *progress);

/* Takes the bar off the screen, to make way for a line of text. */
void progress_clear(struct progress *progress);

void progress_print_total(const struct progress *progress);
