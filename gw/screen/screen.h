/*
 * Screening: blocked numbers and words, opt-outs, and the cap on messages to one number in a day.
 * Intake's checks read memory only; Redis holds the copy that a start loads, and nodes tell each
 * other of their changes.
 */
#pragma once

#include "gw/gateway.h"

extern const struct module screen_module;

/*
 * These change memory at once and Redis with the account's next commit. `number` is digits as
 * routed. Adding gives -EEXIST if the number has opted out already, and -ENOSPC at max_numbers.
 */
int screen_opt_out(struct screen *screen, struct account *account, const char *number,
		   const char *source);
void screen_opt_in(struct screen *screen, struct account *account, const char *number);

struct screen_stats {
	size_t opt_outs;
	size_t counted_numbers; /* today, over all accounts */
	bool opt_outs_full;	/* max_numbers has kept one from being recorded */
	bool counts_full;	/* today, it has left a recipient without a cap */
};

struct screen_stats screen_stats(const struct screen *screen);
