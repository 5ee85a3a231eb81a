/* The progress bar. */
#include "mgmt/client/progress.h"

#include <stdio.h>
#include <unistd.h>

enum {
	BAR_WIDTH = 20
};

struct progress progress_of(size_t total, bool with_reports, bool wants_bar)
{
	return (struct progress){ .total = total,
				  .with_reports = with_reports,
				  .has_bar = wants_bar && isatty(STDERR_FILENO) };
}

static void print_counts(const struct progress *progress)
{
	fprintf(stderr, "%zu of %zu accepted", progress->accepted, progress->total);
	if (progress->with_reports)
		fprintf(stderr, ", %zu delivered", progress->delivered);
	fprintf(stderr, ", %zu failed", progress->failed);
}

/* '#' for recipients that have their outcome, '=' for those that wait for a report. */
void progress_draw(struct progress *progress)
{
	if (!progress->has_bar)
		return;
	size_t ended = progress->with_reports ? progress->delivered + progress->failed
					      : progress->answered;
	char bar[BAR_WIDTH + 1] = "";
	for (size_t i = 0; i < BAR_WIDTH; i++) {
		size_t needed = ((i + 1) * progress->total + BAR_WIDTH - 1) / BAR_WIDTH;
		bar[i] = " =#"[(progress->answered >= needed) + (ended >= needed)];
	}
	fprintf(stderr, "\r[%s] ", bar);
	print_counts(progress);
	progress->drawn = true;
}

void progress_clear(struct progress *progress)
{
	if (progress->drawn)
		fputs("\r\033[K", stderr);
	progress->drawn = false;
}

void progress_print_total(const struct progress *progress)
{
	print_counts(progress);
	fputc('\n', stderr);
}
