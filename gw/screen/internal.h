/* What the files of gw/screen share. */
#pragma once

#include "base/countmap.h"
#include "gw/screen/screen.h"
#include "gw/store/screen.h"

/* The values of screen->opt_outs. */
enum standing {
	STANDING_UNKNOWN,
	STANDING_OUT,
	STANDING_IN, /* said outright, so that a page still on its way from Redis cannot undo it */
};

/* In an account's SLOT_SCREEN. */
struct screened {
	struct screen *screen;
	struct account *account;
	bool has_opt_outs; /* all of them are in memory */
	bool has_counts;   /* likewise today's */
	bool reading;
	struct daily_reader counts_reader;
	int64_t kept_second; /* when today's key was last given its end */
};

struct screen {
	struct gateway *gateway;
	struct event *retry;
	struct countmap opt_outs; /* both by countmap_key(account, number) */
	struct countmap counts;
	uint32_t day; /* of the counts */
	struct screen_stats stats;
};

static inline size_t screen_max_numbers(const struct screen *screen)
{
	return (size_t)screen->gateway->config->screen.max_numbers;
}

/* opt_out.c */
bool opt_outs_hold(const struct screen *screen, const struct account *account, const char *number);
void opt_outs_load(struct screen *screen, const struct account *account, const char *number);
void opt_outs_hear(void *screen, const struct message *message);

/* cap.c. cap_day() goes on to that instant's day if it is a later one, and returns the day. */
uint32_t cap_day(struct screen *screen, int64_t now_ms);
/* arg is a struct screened here, and the screen in the hook below. */
void cap_load(void *arg, const char *number, int64_t amount);
enum refusal cap_count(struct screened *screened, const struct message *message, struct why *why);
void cap_uncount(void *arg, const struct message *message);
